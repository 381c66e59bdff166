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
import { type JoinRequest, parseJoinRequest } from "./join-request.js";
import { retryJoin } from "./rejoin.js";
import { ScopeState } from "./scope-state.js";
import { type ActiveSession, SessionManager } from "./session-manager.js";
import { MergedView } from "./state/merged-view.js";
import { Watch } from "./watch.js";
import type { World } from "./world.js";

/** One agent's avatar in one world, joined or not. It outlives adapter sessions, and rejoins when one is lost. */
export class Avatar {
  readonly world: World;
  readonly agent: string;
  readonly queue: ActionQueue;
  readonly exchanges: BotExchanges;
  private readonly key: string;
  private readonly sessions: SessionManager;
  private readonly lock = new Serial();
  private record: AvatarRecord | undefined;
  /** Kept after `release`, because its secrets must still be scrubbed from the error of a failed join or leave. */
  private latestState: ScopeState | undefined;

  constructor(world: World, agent: string) {
    this.world = world;
    this.agent = agent;
    this.key = `${world.id}/${agent}`;
    this.sessions = new SessionManager(world, agent, {
      claimed: (entity) => {
        if (this.record && this.record.entity !== entity) this.save({ ...this.record, entity });
      },
      crashed: () => this.rejoin(),
    });
    this.exchanges = new BotExchanges(agent);
    this.queue = new ActionQueue({
      journal: world.services.journal,
      actionMs: world.timing.actionMs,
      reporter: () => this.reporter,
    });
  }

  get joined(): boolean {
    return this.record !== undefined;
  }

  get state(): ScopeState | undefined {
    return this.world.avatarStates.get(this.agent);
  }

  /** The log and the secrets for whatever is done in this avatar's name. */
  get reporter(): ScopeState {
    return this.latestState ?? this.world.state;
  }

  get view(): MergedView {
    const own = this.state?.view;
    return new MergedView(this.world.state.view, own?.hasSnapshot ? own : undefined);
  }

  /** False if the avatar has failed or the driver has no `leave`. Leaving then needs no connection. */
  get mustTellWorldOnLeaving(): boolean {
    return this.state?.status !== "failed" && this.world.driver?.leave !== undefined;
  }

  get session(): unknown {
    return this.sessions.active?.session;
  }

  /** The avatar's own entity, or a placeholder if the world does not report it. */
  get self(): Entity {
    const { entity: id, name, joinedAt: seenAt } = this.requireJoined();
    return (
      this.view.get(id) ?? { id, kind: "bot", type: "avatar", name, agent: this.agent, props: {}, seenAt }
    );
  }

  describe(): AvatarInfo {
    const { entity, name, joinedAt, watch } = this.requireJoined();
    const own = this.state;
    const { status, reason } = own && (this.world.online || own.status === "failed") ? own : this.world.state;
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

  /** Reads something from the driver. Returns undefined if there is no session or the driver throws. */
  queryDriver<T>(question: (driver: Driver<unknown>, session: unknown) => T): T | undefined {
    const { active } = this.sessions;
    try {
      return active && question(active.driver, active.session);
    } catch (error) {
      this.reporter.log.warn("the adapter failed to describe something", { error });
      return undefined;
    }
  }

  /**
   * Runs `work` under the avatar's lock, for work in different lanes that the world cannot take at once. The lock
   * is released early if `signal` aborts.
   */
  withLock<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      void this.lock.run(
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

  /** Sets the `watch` radius. A radius of 0 stops watching. */
  setWatch(radius: number): void {
    this.save({ ...this.requireJoined(), watch: radius || undefined });
    this.startWatching();
  }

  requireJoined(): AvatarRecord {
    if (this.record) return this.record;
    const detail = `You have no avatar in "${this.world.id}". Join it first.`;
    throw new WorldgateError("not_joined", detail);
  }

  requireSession(): ActiveSession {
    this.requireJoined();
    this.world.requireOnline();
    const { status = "connecting", reason } = this.state ?? {};
    const { active } = this.sessions;
    if (active && status === "online") return active;
    const problem = `Your avatar in "${this.world.id}" is ${status}${reason ? `: ${reason.replace(/\.$/, "")}` : ""}.`;
    if (status === "failed") throw new WorldgateError("not_joined", `${problem} Join again.`);
    throw new WorldgateError("world_offline", `${problem} Try again shortly.`, { retryAfter: 2 });
  }

  /** Waits up to `ms` for an avatar that is still connecting. */
  async waitWhileConnecting(ms: number): Promise<void> {
    const { state } = this;
    if (!state || !this.joined || !this.world.online) return;
    await state.changes.until(() => state.status !== "connecting", ms, this.sessions.signal);
  }

  /** Throws unless the avatar's view has its first snapshot. A stale view is good enough. */
  async requireSnapshot(waitMs: number): Promise<void> {
    this.requireJoined();
    if (this.state?.view.hasSnapshot) return;
    await this.world.requireSnapshot(waitMs);
    await this.waitWhileConnecting(waitMs);
    this.requireSession();
  }

  /** Does nothing if the avatar has already joined, unless it has failed: then it tries again with the new request. */
  async join(
    parseRequest: () => JoinRequest,
    at: Destination | undefined,
    signal: AbortSignal,
  ): Promise<void> {
    if (this.joined) await this.waitWhileConnecting(this.world.timing.readyMs);
    signal.throwIfAborted();
    if (this.joined && this.state?.status !== "failed") return;

    const request = parseRequest();
    const { vault } = this.world.services;
    const state = this.state ?? this.newState();
    const sessionSignal = this.sessions.newSignal();
    try {
      const entity = await this.sessions.open(state, request, at, sessionSignal);
      this.save({
        agent: this.agent,
        adapter: this.world.spec.adapter.name,
        entity,
        name: request.name,
        joinedAt: nowIso(),
        position: this.view.get(entity)?.position,
        watch: this.record?.watch,
        sealed: vault.seal(this.key, request.given),
      });
    } catch (error) {
      // The code that aborted this attempt now manages the state, which may already belong to a later join.
      if (sessionSignal.aborted) throw error;
      if (this.joined) state.setStatus("failed", messageOf(error));
      else this.release();
      throw error;
    }
    if (!state.announcesStatus) state.announceStatus();
    state.announcesStatus = true;
    this.world.updateOutage();
  }

  /** Restores a stored avatar, which rejoins once its world is online. */
  restore(record: AvatarRecord): void {
    this.record = record;
    const state = this.newState();
    state.announcesStatus = true;
    this.sessions.claim(record.entity);
    this.startWatching();
    this.rejoin();
  }

  /** Closes the session, if there is one, and opens a new one with the account that is now configured. */
  rejoin(): void {
    const { record, state } = this;
    if (!record || !state) return;
    state.setStatus("connecting");
    const sessionSignal = this.sessions.newSignal();
    const { spec, services } = this.world;
    void retryJoin(this.world, state, sessionSignal, () => {
      const given = services.vault.open(this.key, record.sealed) as JoinRequest["given"];
      const request = parseJoinRequest(spec, this.agent, record.name, given);
      return this.sessions.open(state, request, record.position, sessionSignal, true);
    });
  }

  async leave(action: ActionContext): Promise<void> {
    this.requireJoined();
    const { active, signal: sessionSignal } = this.sessions;
    if (this.mustTellWorldOnLeaving) await this.requireSession().driver.leave?.(active?.session, action);
    // If the driver answers after the deadline, the avatar may have joined again. Do not release that newer session.
    if (sessionSignal === this.sessions.signal && this.joined) this.release();
  }

  /** Closes the session and deletes the stored avatar, without telling the world. */
  release(): void {
    this.closeSession();
    if (this.record) {
      const { events } = this.world.services;
      this.state?.setStatus("offline", "Left the world");
      events.append(undefined, [avatarRecords(events.store).delete(this.key)]);
    }
    this.record = undefined;
    this.startWatching();
    this.world.avatarStates.delete(this.agent);
    this.world.updateOutage();
    this.sessions.claim(undefined);
  }

  /** Closes the adapter session. The avatar stays joined. */
  closeSession(): void {
    this.sessions.close();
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
    const { events } = this.world.services;
    this.record = record;
    events.append(undefined, [avatarRecords(events.store).put(this.key, record)]);
  }

  private newState(): ScopeState {
    const state = new ScopeState(this.world, {
      agent: this.agent,
      worldSecrets: this.world.state.secrets,
    });
    this.world.avatarStates.set(this.agent, state);
    this.latestState = state;
    return state;
  }
}
