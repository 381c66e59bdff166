import { z } from "zod";
import type { Log } from "../common/log.js";
import { Feed } from "../events/feed.js";
import type { Action } from "../model/action.js";
import type { BridgeEnd } from "../model/bridge.js";
import { Position } from "../model/entity.js";
import { type ErrorCode, messageOf, WorldgateError } from "../model/errors.js";
import type { SpeakInput } from "../model/verbs.js";
import type { ActionRequest } from "../worlds/actions/submission.js";
import type { Relay } from "../worlds/speech/outgoing.js";
import { type BridgeServices, type EndRecord, endKey, endRecords, pauseAfter } from "./services.js";

const MAX_SPEAK_PAUSE_MS = 2000;
const MAX_JOIN_PAUSE_MS = 60_000;
/** Failures after which nothing was said, and a later try may work. */
const TRANSIENT_ERRORS: readonly ErrorCode[] = [
  "world_offline",
  "not_joined",
  "rate_limited",
  "store_unavailable",
  "timed_out",
  "cancelled",
];

const NAMES_TRIED = 9;
/** Short enough that a world which cuts names still keeps the number after it. */
const NAME_STEM_LENGTH = 24;

const SpeakResult = z.object({ id: z.string().optional(), ids: z.array(z.string()).optional() }).catch({});

/** Adapters report a taken name as a conflict, or as a refusal that speaks of the name. */
function isAboutName(error: unknown): boolean {
  if (WorldgateError.is(error, "conflict")) return true;
  return WorldgateError.is(error, "refused") && /\b(name|nick(name)?)\b/i.test(error.message);
}

/** One end of a bridge: an avatar that stays in a world, and says there what the other ends heard. */
export class End {
  readonly spec: BridgeEnd;
  readonly key: string;
  /** Resolves once the line that is being said here has been paired with its copy. */
  relaying: Promise<void> = Promise.resolve();
  private readonly services: BridgeServices;
  private readonly log: Log;
  private readonly signal: AbortSignal;
  private record: EndRecord;

  private constructor(spec: BridgeEnd, record: EndRecord, services: BridgeServices, signal: AbortSignal) {
    this.spec = spec;
    this.key = endKey(spec);
    this.record = record;
    this.services = services;
    this.signal = signal;
    this.log = services.log.child({ world: spec.world, agent: spec.agent });
  }

  /** A new end starts at the head of the log, so earlier speech is not relayed to it. */
  static async open(spec: BridgeEnd, services: BridgeServices, signal: AbortSignal): Promise<End> {
    const { events } = services;
    const stored = await endRecords(events.store).get(endKey(spec));
    const record = stored ?? { agent: spec.agent, world: spec.world, cursor: await events.now() };
    const end = new End(spec, record, services, signal);
    if (!stored) end.save({});
    return end;
  }

  get cursor(): number {
    return this.record.cursor;
  }

  /** The id of the area that this end is configured for, if any. */
  get area(): string | undefined {
    const { area } = this.record;
    return area && area.written === this.spec.area ? area.id : this.spec.area;
  }

  save(change: Partial<EndRecord>): void {
    const { events } = this.services;
    this.record = { ...this.record, ...change };
    events.append(undefined, [endRecords(events.store).put(this.key, this.record)]);
  }

  /** Joins, and joins again whenever the avatar fails, until the signal aborts. */
  async keepJoined(): Promise<void> {
    const { events } = this.services;
    const { agent, world } = this.spec;
    for (let failures = 0; !this.signal.aborted; failures++) {
      try {
        const failed = new Feed(
          events,
          events.head,
          (entry) => {
            const mine = entry.type === "avatar.status" && entry.agent === agent && entry.world === world;
            return mine && entry.event.type === "avatar.status" && entry.event.data.status === "failed";
          },
          { types: ["avatar.status"], worlds: [world] },
        );
        await this.joinWorld();
        const joinedAt = performance.now();
        await failed.next(1, Infinity, this.signal);
        if (performance.now() - joinedAt > MAX_JOIN_PAUSE_MS) failures = 0;
      } catch (error) {
        // An offline world has been logged already, and is soon tried again.
        if (WorldgateError.is(error, "world_offline")) failures = Math.min(failures, 4);
        else this.log.warn("a bridge cannot take its place", { cause: messageOf(error) });
      }
      await pauseAfter(failures, MAX_JOIN_PAUSE_MS, this.signal).catch(() => {});
    }
  }

  /**
   * Says a message at this end once, waiting out any outage, and resolves to its ids. Rejects when the
   * signal aborts.
   */
  async speak(
    input: () => SpeakInput,
    relay: Relay,
    key: string,
  ): Promise<{ ids: string[]; tooLarge: boolean }> {
    const placed = (): SpeakInput => ({ ...input(), area: this.area, channel: this.spec.channel });
    const { error, result } = await this.speakOnce(() => ({ kind: "speak", input: placed(), relay }), key);
    const tooLarge = error?.code === "too_large";
    const cannotDelete = relay.deletes && error?.code === "unsupported";
    if (error && !cannotDelete)
      this.log.warn("a bridge could not relay a line", { event: key, cause: error.detail });
    const { id, ids = id === undefined ? [] : [id] } = SpeakResult.parse(result);
    return { ids, tooLarge };
  }

  async whenOnline(): ReturnType<BridgeServices["describeWorld"]> {
    for (let failures = 0; ; failures++) {
      const world = await this.services.describeWorld(this.spec.world).catch(() => undefined);
      if (world?.status === "online") return world;
      await pauseAfter(failures, MAX_SPEAK_PAUSE_MS, this.signal);
    }
  }

  /** Each try has its own idempotency key, so after a restart the tries already made are found and not made again. */
  private async speakOnce(
    request: () => ActionRequest,
    key: string,
  ): Promise<Pick<Action, "error" | "result">> {
    for (let tries = 0, failures = 0, caughtUp = false; ; ) {
      this.signal.throwIfAborted();
      try {
        // Tries made before a restart are skipped without a pause. They are recognised by having already
        // finished when asked for with no wait.
        const waitMs = tries === 0 || caughtUp ? Infinity : 0;
        const tryKey = `${this.spec.world}/${key}/${tries}`;
        const { error, result, finishedAt } = await this.act(request(), tryKey, waitMs);
        if (!finishedAt) {
          caughtUp = true;
          continue;
        }
        if (!error || !TRANSIENT_ERRORS.includes(error.code) || result?.parts) return { error, result };
        tries++;
        if (!caughtUp) continue;
      } catch (error) {
        if (!WorldgateError.is(error)) throw error;
        if (!TRANSIENT_ERRORS.includes(error.code)) return { error: error.toInfo() };
      }
      await pauseAfter(failures++, MAX_SPEAK_PAUSE_MS, this.signal);
    }
  }

  private async joinWorld(): Promise<void> {
    const { area } = this.spec;
    const at = area === undefined ? undefined : { area };
    const areaAfter = async (request: ActionRequest): Promise<string | undefined> => {
      const { error, result } = await this.act(request);
      if (error) throw new WorldgateError(error.code, error.detail);
      return Position.safeParse(result?.position).data?.area;
    };
    const join = (where: typeof at, attempt = 1): Promise<string | undefined> =>
      areaAfter({ kind: "join", input: { at: where }, agentName: this.nameFor(attempt) }).catch(
        (error: unknown) =>
          attempt < NAMES_TRIED && isAboutName(error) ? join(where, attempt + 1) : Promise.reject(error),
      );
    // Some worlds cannot start an avatar in an area, and it must move there instead.
    const landed = await join(at).catch((error: unknown) =>
      at && WorldgateError.is(error, "unsupported") ? join(undefined) : Promise.reject(error),
    );
    if (!at || landed === this.area) return;
    const id = await areaAfter({ kind: "move", input: { to: at } });
    if (id !== undefined) this.save({ area: { written: at.area, id } });
  }

  /** The configured name, and then "Bridge2", "Bridge3" and so on. */
  private nameFor(attempt: number): string {
    const { name } = this.spec;
    return attempt === 1 ? name : `${[...name].slice(0, NAME_STEM_LENGTH).join("")}${attempt}`;
  }

  private act(request: ActionRequest, idempotencyKey?: string, waitMs = Infinity): Promise<Action> {
    const { agent, world } = this.spec;
    return this.services.act({ agent, world, request, idempotencyKey, onceOnly: true }, waitMs, this.signal);
  }
}
