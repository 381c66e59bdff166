import { newController } from "../common/waiting.js";
import type { Entry } from "../events/entry.js";
import { Feed } from "../events/feed.js";
import { compileFilter, type EntryTest } from "../events/filter.js";
import { type BridgeSpec, isBridgeAgent } from "../model/bridge.js";
import type { Speech } from "../model/event.js";
import { End } from "./end.js";
import { Labels } from "./labels.js";
import { looksRelayed } from "./lines.js";
import { Pairs } from "./pairs.js";
import { Relayer } from "./relayer.js";
import { type BridgeServices, pauseAfter } from "./services.js";

const IDLE_CHECKPOINT_MS = 30_000;
const MAX_PAUSE_MS = 5000;

const SPEECH_TYPES = ["speech.heard", "speech.edited", "speech.deleted"];

/** One running bridge. Each end has its own cursor in the log, so an end that is offline holds up no other. */
export class Bridge {
  readonly spec: BridgeSpec;
  private readonly services: BridgeServices;
  private readonly relayer: Relayer;
  private readonly stopping = newController();
  private readonly ends: End[] = [];
  private running: Promise<unknown> = Promise.resolve();

  private constructor(spec: BridgeSpec, services: BridgeServices, relayer: Relayer) {
    this.relayer = relayer;
    this.spec = spec;
    this.services = services;
  }

  static async start(spec: BridgeSpec, services: BridgeServices): Promise<Bridge> {
    const pairs = new Pairs(services.events, spec.id);
    const labels = new Labels(services.events, spec.id);
    await services.events.flush();
    await Promise.all([pairs.load(), labels.load()]);
    const bridge = new Bridge(spec, services, new Relayer(pairs, labels));
    for (const end of spec.ends) bridge.ends.push(await End.open(end, services, bridge.stopping.signal));
    bridge.running = Promise.all(bridge.ends.flatMap((end) => [end.keepJoined(), bridge.relayTo(end)]));
    return bridge;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  private async relayTo(target: End): Promise<void> {
    const { events, log } = this.services;
    const { signal } = this.stopping;
    const wanted = this.heardAtOthersThan(target);
    while (!signal.aborted) {
      try {
        const feed = new Feed(events, target.cursor, wanted, {
          types: SPEECH_TYPES,
          worlds: this.spec.ends.map(({ world }) => world),
        });
        const [entry] = await feed.next(1, IDLE_CHECKPOINT_MS, signal);
        if (entry?.type === "feed.gap")
          log.warn("a bridge fell behind the log's size limit", { bridge: this.spec.id });
        else if (entry) await this.relay(entry, target);
        if (feed.position !== target.cursor) target.save({ cursor: feed.position });
      } catch (error) {
        if (!signal.aborted) log.warn("a bridge will try again", { bridge: this.spec.id, error });
        await pauseAfter(Infinity, MAX_PAUSE_MS, signal).catch(() => {});
      }
    }
  }

  private async relay(entry: Entry, target: End): Promise<void> {
    const { event } = entry;
    const speech = event.type === "speech.heard" ? event.data : undefined;
    for (const source of this.sourcesOf(entry, speech, target)) {
      if (speech && !(await this.isPublicAt(source, speech))) continue;
      const relaying = this.relayer.relay({ entry, source, target, ends: this.ends }, event);
      target.relaying = relaying.catch(() => {});
      await relaying;
      if (speech) return;
    }
  }

  /**
   * Only the end's configured channel is relayed, or by default the world's first. Any other may be a
   * private group's.
   */
  private async isPublicAt({ spec }: End, { channel }: Speech): Promise<boolean> {
    if (channel === undefined) return true;
    if (spec.channel !== undefined) return channel === spec.channel;
    for (let failures = 0; ; failures++) {
      const { status, limits } = await this.services.describeWorld(spec.world);
      // A world that is starting, or between two nodes, cannot name its channels yet.
      if (limits.channels || status !== "connecting") return channel === limits.channels?.[0];
      await pauseAfter(failures, MAX_PAUSE_MS, this.stopping.signal);
    }
  }

  /**
   * The ends, other than `target`, that heard this event. New speech must also have been said in the end's
   * area.
   */
  private sourcesOf(entry: Entry, speech: Speech | undefined, target: End): End[] {
    const area = speech?.area;
    return this.ends.filter(
      (end) =>
        end !== target &&
        end.spec.world === entry.world &&
        (entry.agent ?? end.spec.agent) === end.spec.agent &&
        (end.area === undefined || area === undefined || area === end.area) &&
        (!speech || !this.spec.filter.addressed || entry.parties.to.includes(end.spec.agent)),
    );
  }

  private heardAtOthersThan(target: End): EntryTest {
    const { filter } = this.spec;
    const passes = compileFilter(filter, undefined);
    // An edit or a deletion of a relayed line is relayed too, even if its new text fails the filter.
    const follows = compileFilter({ types: filter.types }, undefined);
    return (entry) => {
      if (!SPEECH_TYPES.includes(entry.type)) return entry.type === "feed.gap";
      if (entry.type !== "speech.heard")
        return follows(entry) && this.sourcesOf(entry, undefined, target).length > 0;
      if (!passes(entry)) return false;
      const speech = entry.event.data as Speech;
      // Never relay what a bridge said. This alone keeps a ring of bridges from echoing.
      if (speech.direct || isBridgeAgent(speech.speaker.agent) || looksRelayed(speech)) return false;
      return this.sourcesOf(entry, speech, target).length > 0;
    };
  }
}
