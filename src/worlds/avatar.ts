import type { ActionContext, Destination, Driver } from "../adapter/define.js";
import { nowIso } from "../common/clock.js";
import { Serial } from "../common/serial.js";
import { onAbort } from "../common/waiting.js";
import type { Entity } from "../model/entity.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import type { Avatar as AvatarInfo } from "../model/world.js";
import { BotExchanges } from "./actions/bot-exchanges.js";
import { ActionQueue } from "./actions/queue.js";
import { type AvatarRecord, avatarRecords } from "./avatar-record.js";
import { bringBack } from "./comeback.js";
import { Embodiment, type Hold } from "./embodiment.js";
import { type JoinRequest, parseJoinRequest } from "./join-request.js";
import { Presence } from "./presence.js";
import { Sight } from "./state/sight.js";
import { Watch } from "./watch.js";
import type { World } from "./world.js";

/** One agent's place in one world, joined or not. It outlives sessions, and brings them back. */
export class Avatar {
  readonly world: World;
  readonly agent: string;
  readonly queue: ActionQueue;
  readonly exchanges: BotExchanges;
  private readonly key: string;
  private readonly embodiment: Embodiment;
  private readonly turns = new Serial();
  private record: AvatarRecord | undefined;
  /** Kept after release: the failure of a join or leave must still be cleared of its secrets. */
  private latestPresence: Presence | undefined;

  constructor(world: World, agent: string) {
    this.world = world;
    this.agent = agent;
    this.key = `${world.id}/${agent}`;
    this.embodiment = new Embodiment(world, agent, {
      claimed: (entity) => {
        if (this.record && this.record.entity !== entity) this.save({ ...this.record, entity });
      },
      crashed: () => this.comeBack(),
    });
    this.exchanges = new BotExchanges(agent);
    this.queue = new ActionQueue({
      journal: world.around.services.journal,
      actionMs: world.around.timing.actionMs,
      reporter: () => this.reporter,
    });
  }

  get joined(): boolean {
    return this.record !== undefined;
  }

  get presence(): Presence | undefined {
    return this.world.avatarPresences.get(this.agent);
  }

  /** The log and the secrets for whatever is done in this avatar's name. */
  get reporter(): Presence {
    return this.latestPresence ?? this.world.presence;
  }

  get sight(): Sight {
    const own = this.presence?.view;
    return new Sight(this.world.presence.view, own?.primed ? own : undefined);
  }

  /** False for an avatar that has failed, and in a world where leaving is only letting go. */
  get mustTellWorldOnLeaving(): boolean {
    return this.presence?.status !== "failed" && this.world.driver?.leave !== undefined;
  }

  get session(): unknown {
    return this.embodiment.body?.session;
  }

  /** Its own entity; a bare one where the world does not report it. */
  get self(): Entity {
    const { entity: id, name, joinedAt: seenAt } = this.requireJoined();
    return (
      this.sight.get(id) ?? { id, kind: "bot", type: "avatar", name, agent: this.agent, props: {}, seenAt }
    );
  }

  describe(): AvatarInfo {
    const { entity, name, joinedAt, watch } = this.requireJoined();
    const own = this.presence;
    const { status, reason } =
      own && (this.world.online || own.status === "failed") ? own : this.world.presence;
    const { position, name: shown = name } = this.self;
    return {
      world: this.world.id,
      agent: this.agent,
      entity,
      name: shown,
      status,
      reason,
      position,
      watch,
      joinedAt,
    };
  }

  /** Reads what the adapter knows. Undefined without a session, or if the adapter fails. */
  ask<T>(question: (driver: Driver<unknown>, session: unknown) => T): T | undefined {
    const { body } = this.embodiment;
    try {
      return body && question(body.driver, body.session);
    } catch (error) {
      this.reporter.log.warn("the adapter failed to describe something", { error });
      return undefined;
    }
  }

  /** Keeps apart work from different lanes that the world cannot take at once. A turn ends early with its signal. */
  inTurn<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      void this.turns.run(
        "",
        () =>
          new Promise<void>((next) => {
            const stopListening = onAbort(signal, next);
            if (signal.aborted) return reject(signal.reason);
            work().then(resolve, reject).finally(stopListening).finally(next);
          }),
      );
    });
  }

  /** 0 ends it. */
  setWatch(radius: number): void {
    this.save({ ...this.requireJoined(), watch: radius || undefined });
    this.startWatching();
  }

  requireJoined(): AvatarRecord {
    if (this.record) return this.record;
    const detail = `You have no avatar in "${this.world.id}". Join it first.`;
    throw new WorldgateError("not_joined", detail);
  }

  requireBody(): Hold {
    this.requireJoined();
    this.world.requireOnline();
    const { status = "connecting", reason } = this.presence ?? {};
    const { body } = this.embodiment;
    if (body && status === "online") return body;
    const state = `Your avatar in "${this.world.id}" is ${status}${reason ? `: ${reason.replace(/\.$/, "")}` : ""}.`;
    if (status === "failed") throw new WorldgateError("not_joined", `${state} Join again.`);
    throw new WorldgateError("world_offline", `${state} Try again shortly.`, { retryAfter: 2 });
  }

  /** Gives an avatar that is on its way back a moment to arrive. */
  async settle(ms: number): Promise<void> {
    const { presence } = this;
    if (!presence || !this.joined || !this.world.online) return;
    await presence.changes.until(() => presence.status !== "connecting", ms, this.embodiment.attachment);
  }

  /** Throws unless the avatar has a picture of its surroundings, however stale. */
  async requirePrimed(waitMs: number): Promise<void> {
    this.requireJoined();
    if (this.presence?.view.primed) return;
    await this.world.requirePrimed(waitMs);
    await this.settle(waitMs);
    this.requireBody();
  }

  /** Harmless when already joined. An avatar that has failed gets a new try with the new request. */
  async join(
    parseRequest: () => JoinRequest,
    at: Destination | undefined,
    signal: AbortSignal,
  ): Promise<void> {
    if (this.joined) await this.settle(this.world.around.timing.readyMs);
    signal.throwIfAborted();
    if (this.joined && this.presence?.status !== "failed") return;

    const request = parseRequest();
    const { vault } = this.world.around.services;
    const presence = this.presence ?? this.newPresence();
    const attachment = this.embodiment.newAttachment();
    try {
      const entity = await this.embodiment.attach(presence, request, at, attachment);
      this.save({
        agent: this.agent,
        adapter: this.world.spec.adapter.name,
        entity,
        name: request.name,
        joinedAt: nowIso(),
        position: this.sight.get(entity)?.position,
        watch: this.record?.watch,
        sealed: vault.seal(this.key, request.given),
      });
    } catch (error) {
      // Whoever ended this attempt has taken over, and what is here now may be a later join's.
      if (attachment.aborted) throw error;
      if (this.joined) presence.setStatus("failed", messageOf(error));
      else this.release();
      throw error;
    }
    if (!presence.announcesStatus) presence.announceStatus();
    presence.announcesStatus = true;
    this.world.followAvatars();
  }

  /** Takes up a stored avatar, and brings it back once its world is online. */
  restore(record: AvatarRecord): void {
    this.record = record;
    const presence = this.newPresence();
    presence.announcesStatus = true;
    this.embodiment.claim(record.entity);
    this.startWatching();
    this.comeBack();
  }

  /** Ends its session, if it has one, and gets another with the account as it is now configured. */
  comeBack(): void {
    const { record, presence } = this;
    if (!record || !presence) return;
    presence.setStatus("connecting");
    const attachment = this.embodiment.newAttachment();
    const { spec, around } = this.world;
    void bringBack(this.world, presence, attachment, () => {
      const given = around.services.vault.open(this.key, record.sealed) as JoinRequest["given"];
      const request = parseJoinRequest(spec, this.agent, record.name, given);
      return this.embodiment.attach(presence, request, record.position, attachment, true);
    });
  }

  async leave(action: ActionContext): Promise<void> {
    this.requireJoined();
    const { body, attachment } = this.embodiment;
    if (this.mustTellWorldOnLeaving) await this.requireBody().driver.leave?.(body?.session, action);
    // An answer that comes after its deadline must not take away a body joined since.
    if (attachment === this.embodiment.attachment && this.joined) this.release();
  }

  /** Forgets the avatar on our side. */
  release(): void {
    this.detach();
    if (this.record) {
      const { events } = this.world.around.services;
      this.presence?.setStatus("offline", "Left the world");
      events.append(undefined, [avatarRecords(events.store).delete(this.key)]);
    }
    this.record = undefined;
    this.startWatching();
    this.world.avatarPresences.delete(this.agent);
    this.world.followAvatars();
    this.embodiment.claim(undefined);
  }

  /** Ends the session and keeps the avatar. */
  detach(): void {
    this.embodiment.detach();
  }

  notePosition(): void {
    if (this.record) this.save({ ...this.record, position: this.self.position });
  }

  private startWatching(): void {
    const radius = this.record?.watch;
    if (radius === undefined) this.world.watches.delete(this.agent);
    else this.world.watches.set(this.agent, new Watch(this, radius));
  }

  private save(record: AvatarRecord): void {
    const { events } = this.world.around.services;
    this.record = record;
    events.append(undefined, [avatarRecords(events.store).put(this.key, record)]);
  }

  private newPresence(): Presence {
    const presence = new Presence(this.world.around, {
      agent: this.agent,
      worldSecrets: this.world.presence.secrets,
    });
    this.world.avatarPresences.set(this.agent, presence);
    this.latestPresence = presence;
    return presence;
  }
}
