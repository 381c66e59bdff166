import type { RetentionHold } from "../events/retention.js";
import { type BridgeSpec, bridgeIdOf } from "../model/bridge.js";
import { type ErrorCode, WorldgateError } from "../model/errors.js";
import { forgetSpeechHeardBy } from "../worlds/state/speech-index.js";
import { Bridge } from "./bridge.js";
import { NAMES_COLLECTION } from "./labels.js";
import { PAIRS_COLLECTION } from "./pairs.js";
import { type BridgeServices, type EndRecord, endKey, endRecords, pauseAfter } from "./services.js";

const MAX_LEAVE_PAUSE_MS = 60_000;
const NOTHING_TO_LEAVE: readonly ErrorCode[] = ["not_joined", "not_found"];

/** The bridges that run on this node. */
export class Bridges {
  private readonly services: BridgeServices;
  private readonly running = new Map<string, Bridge>();

  constructor(services: BridgeServices) {
    this.services = services;
  }

  /** Tells retention which events each end, on any node, has yet to relay. */
  async retentionHolds(): Promise<RetentionHold[]> {
    const holds: RetentionHold[] = [];
    for await (const { value } of endRecords(this.services.events.store).scan())
      holds.push({ cursor: value.cursor, filter: { types: ["speech.*"] } });
    return holds;
  }

  async start(spec: BridgeSpec): Promise<void> {
    this.running.set(spec.id, await Bridge.start(spec, this.services));
  }

  async stop(ids: readonly string[]): Promise<void> {
    await Promise.all(ids.map((id) => this.running.get(id)?.stop()));
    for (const id of ids) this.running.delete(id);
  }

  /**
   * Starts removing the stored ends that belong to none of these bridges. Their avatars leave in the
   * background.
   */
  async retireAllBut(specs: readonly BridgeSpec[], signal: AbortSignal): Promise<void> {
    const wanted = new Set(specs.flatMap(({ ends }) => ends.map(endKey)));
    for await (const { key, value } of endRecords(this.services.events.store).scan()) {
      if (wanted.has(key)) continue;
      const bridge = bridgeIdOf(value.agent);
      if (!specs.some(({ id }) => id === bridge)) await this.forgetLines(bridge);
      void this.retire(value, signal);
    }
  }

  private async forgetLines(bridge: string): Promise<void> {
    const { events } = this.services;
    for (const name of [PAIRS_COLLECTION, NAMES_COLLECTION]) {
      await events.clear(name, `${bridge}/`);
    }
  }

  /** Takes the avatar of an end that is no longer configured out of its world, once that world answers. */
  private async retire(end: EndRecord, signal: AbortSignal): Promise<void> {
    const { events, act } = this.services;
    const order = { agent: end.agent, world: end.world, request: { kind: "leave", input: {} } } as const;
    for (let failures = 0; !signal.aborted; failures++) {
      const gone = await act(order, Infinity, signal).then(
        ({ status }) => status === "done",
        (error: unknown) => WorldgateError.is(error) && NOTHING_TO_LEAVE.includes(error.code),
      );
      const forgotten =
        gone &&
        (await forgetSpeechHeardBy(events, end.agent, end.world).then(
          () => true,
          () => false,
        ));
      if (forgotten && !signal.aborted)
        return events.append(undefined, [endRecords(events.store).delete(endKey(end))]);
      await pauseAfter(failures, MAX_LEAVE_PAUSE_MS, signal).catch(() => {});
    }
  }
}
