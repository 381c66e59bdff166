import { isDeepStrictEqual } from "node:util";
import {
  after,
  Changes,
  type EntityInput,
  parseEach,
  RecentMap,
  type Scope,
  WorldClock,
} from "worldgate/adapter";
import { Blocks } from "./blocks.js";
import { Senders } from "./senders.js";
import { AREA, messageOf, timeOf, toEntity, toSpeech, visibleUntil } from "./translate.js";
import { TypedEntity, type WireEntity, type WireWorld } from "./wire.js";

const MAX_TRACKED = 200_000;
const MAX_HELD_UPDATES = 10_000;
const ECHO_WAIT_MS = 1000;
const HISTORY_SHOWN = 10;
/** The version of an entity that has been deleted: no late update is newer. */
const DELETED = Infinity;

/** Keeps the shared view equal to the world, from snapshots and whole-entity updates in any order. */
export class Mirror {
  size = { cols: Infinity, rows: Infinity };
  /** Notified whenever the view may have changed. */
  readonly changes = new Changes();
  readonly blocks = new Blocks();
  readonly clock = new WorldClock();
  private readonly world: Scope;
  private readonly senders = new Senders();
  private versions = new RecentMap<number>(MAX_TRACKED);
  private readonly expiries = new Map<string, number>();
  private nextExpiry: { atMs: number; cancel(): void } | undefined;
  /** Updates that came ahead of this connection's snapshot; undefined once it is here. */
  private early: WireEntity[] | undefined = [];
  /** Updates of bots that we do not know, while one of ours is being created. */
  private unclaimed: WireEntity[] | undefined;
  private hasSnapshot = false;

  constructor(world: Scope) {
    this.world = world;
  }

  /**
   * Pauses the expiry of presence: no renewals arrive while we are disconnected, so everyone would seem to
   * leave.
   */
  disconnected(): void {
    this.early = [];
    this.nextExpiry?.cancel();
    this.nextExpiry = undefined;
  }

  /** Takes the world's time from a ping. If that moves the clock, every expiry is judged again. */
  setTime(worldMs: number): void {
    if (!this.clock.set(worldMs) || this.early) return;
    this.nextExpiry?.cancel();
    this.expire();
  }

  snapshot({ cols, rows, entities }: WireWorld): void {
    const { view } = this.world;
    this.size = { cols: cols ?? Infinity, rows: rows ?? Infinity };
    view.setAreas([{ id: AREA, width: cols, height: rows }]);
    this.versions = new RecentMap(MAX_TRACKED);
    this.expiries.clear();
    const early = this.early ?? [];
    this.early = undefined;
    // Whatever was held back for a join is older than this snapshot.
    this.unclaimed?.splice(0);

    const all = parseEach(this.world, TypedEntity, entities).filter((wire) => !wire.deleted);
    const translated = all.map((wire) => ({ wire, entity: toEntity(wire) }));
    for (const { wire, entity } of translated) this.advance(entity.id, wire);
    view.snapshot(
      translated.filter(({ wire, entity }) => this.track(entity.id, wire)).map(({ entity }) => entity),
    );
    this.blocks.reset(view.all());
    const spoken = translated.flatMap(({ wire, entity }) => {
      const message = messageOf(wire);
      return message ? { entity, message, sentMs: timeOf(message.sent_at) ?? 0 } : [];
    });
    spoken.sort((a, b) => a.sentMs - b.sentMs);
    for (const { entity, message, sentMs } of this.hasSnapshot ? [] : spoken.slice(-HISTORY_SHOWN))
      view.addHistory({ ...toSpeech(entity, message), saidAt: this.clock.toLocal(sentMs) });
    for (const { entity, message, sentMs } of spoken) {
      if (!this.hasSnapshot) this.senders.markSeen(entity.id, message);
      else if (this.senders.add(entity.id, message))
        view.hear({ ...toSpeech(entity, message), saidAt: this.clock.toLocal(sentMs) });
    }
    this.hasSnapshot = true;
    for (const wire of early) this.update(wire);
    this.changes.notify();
  }

  update(wire: WireEntity): void {
    const unknownBot = wire.type === "Bot" && !this.world.view.get(String(wire.id));
    const held = this.early ?? (unknownBot ? this.unclaimed : undefined);
    if (!held) this.apply(wire);
    else if (held.length < MAX_HELD_UPDATES) held.push(wire);
    else this.world.skipFrame("too many updates ahead of the snapshot");
  }

  /**
   * Holds back updates of unknown bots during `create`, so that ours never appears before its agent claims
   * it.
   */
  async whileCreatingBot<T>(create: () => Promise<T>): Promise<T> {
    const held: WireEntity[] = [];
    this.unclaimed = held;
    try {
      return await create();
    } finally {
      this.unclaimed = undefined;
      for (const wire of held) this.update(wire);
    }
  }

  /**
   * Waits for the cable to show what a REST reply said, so that a look after an action sees it.
   * The reply itself is applied only if the cable stays silent: the two can overtake each other.
   */
  async confirm(reply: WireEntity, before: EntityInput | undefined): Promise<void> {
    const { view, signal } = this.world;
    const { id, name, position } = toEntity(reply);
    const shown = (): boolean => {
      const held = view.get(id);
      if (reply.deleted || !held) return Boolean(reply.deleted) && !held;
      const samePlace = held.position?.x === position?.x && held.position?.y === position?.y;
      return samePlace && held.name === name && isDeepStrictEqual(held.props, toEntity(reply).props);
    };
    if (await this.changes.until(shown, this.early ? 0 : ECHO_WAIT_MS, signal)) return;
    if (reply.deleted || view.get(id) === before) this.apply(reply);
  }

  /** Whether the cable shows, now or in a moment, that the entity is deleted. */
  showsGone(id: string): Promise<boolean> {
    return this.changes.until(() => !this.world.view.get(id), ECHO_WAIT_MS, this.world.signal);
  }

  private apply(wire: WireEntity): void {
    const { view } = this.world;
    const entity = toEntity(wire);
    const before = view.get(entity.id);
    if (wire.deleted) {
      this.versions.set(entity.id, DELETED);
      this.expiries.delete(entity.id);
      view.remove(entity.id);
    } else if (wire.type === undefined) {
      this.world.skipFrame("an entity without a type");
    } else {
      if (this.advance(entity.id, wire)) {
        if (this.track(entity.id, wire)) view.put(entity);
        else view.remove(entity.id);
      }
      // A stale update can still carry a message that the newer one has replaced.
      const message = messageOf(wire);
      if (message && this.senders.add(entity.id, message)) view.hear(toSpeech(entity, message));
    }
    if (before?.kind === "object" || entity.kind === "object")
      this.blocks.replace(before, view.get(entity.id));
    this.changes.notify();
  }

  /** Records the entity's version. Returns false if it is deleted, or a newer version is known. */
  private advance(id: string, wire: WireEntity): boolean {
    const known = this.versions.get(id) ?? 0;
    const version = versionOf(wire) ?? known;
    if (version > known) this.versions.set(id, version);
    return known !== DELETED && version >= known;
  }

  /** Notes the entity's expiry, and returns whether it is visible now. */
  private track(id: string, wire: WireEntity): boolean {
    const until = visibleUntil(wire);
    const visible = until > this.clock.now();
    if (visible && until !== Infinity) {
      this.expiries.set(id, until);
      this.expireAt(until);
    } else {
      this.expiries.delete(id);
    }
    return visible;
  }

  /** Schedules the one timer for all expiries. The world sends nothing when someone's presence lapses. */
  private expireAt(atMs: number): void {
    if (this.early || (this.nextExpiry && this.nextExpiry.atMs <= atMs)) return;
    this.nextExpiry?.cancel();
    this.nextExpiry = { atMs, cancel: after(this.world, atMs - this.clock.now(), () => this.expire()) };
  }

  private expire(): void {
    this.nextExpiry = undefined;
    let next = Infinity;
    for (const [id, until] of this.expiries) {
      if (until > this.clock.now()) {
        next = Math.min(next, until);
        continue;
      }
      this.expiries.delete(id);
      this.world.view.remove(id);
    }
    if (next !== Infinity) this.expireAt(next);
  }
}

/**
 * The time by which an entity's updates are ordered, if it has one. A bot has only its last message's time.
 */
function versionOf(wire: WireEntity): number | undefined {
  return timeOf(wire.updated_at) ?? (wire.type === "Bot" ? timeOf(messageOf(wire)?.sent_at) : undefined);
}
