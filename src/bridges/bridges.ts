import { isDeepStrictEqual } from "node:util";
import { newController } from "../common/waiting.js";
import type { BridgeSpec } from "../model/bridge.js";
import { type ErrorCode, WorldgateError } from "../model/errors.js";
import { Bridge } from "./bridge.js";
import { type BridgeServices, type EndRecord, endKey, endRecords, pauseAfter } from "./services.js";

const MAX_LEAVE_PAUSE_MS = 60_000;
const NOTHING_TO_LEAVE: readonly ErrorCode[] = ["not_joined", "not_found"];

/** The configured bridges. */
export class Bridges {
  private readonly services: BridgeServices;
  private readonly running = new Map<string, Bridge>();
  private retiring = newController();

  constructor(services: BridgeServices) {
    this.services = services;
  }

  get owedAfter(): number {
    return Math.min(...[...this.running.values()].map(({ owedAfter }) => owedAfter));
  }

  /** Makes these the running bridges. One that has not changed is left alone. */
  async configure(specs: readonly BridgeSpec[]): Promise<void> {
    this.retiring.abort();
    this.retiring = newController();
    for (const [id, bridge] of this.running) {
      if (specs.some((spec) => isDeepStrictEqual(spec, bridge.spec))) continue;
      await bridge.stop();
      this.running.delete(id);
    }
    const { events } = this.services;
    await events.settled();
    for (const spec of specs) {
      if (!this.running.has(spec.id)) this.running.set(spec.id, await Bridge.start(spec, this.services));
    }
    const wanted = new Set(specs.flatMap(({ ends }) => ends.map(endKey)));
    for await (const { key, value } of endRecords(events.store).scan()) {
      if (!wanted.has(key)) void this.retire(value, this.retiring.signal);
    }
  }

  async stop(): Promise<void> {
    this.retiring.abort();
    await Promise.all([...this.running.values()].map((bridge) => bridge.stop()));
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
      if (gone && !signal.aborted)
        return events.append(undefined, [endRecords(events.store).delete(endKey(end))]);
      await pauseAfter(failures, MAX_LEAVE_PAUSE_MS, signal).catch(() => {});
    }
  }
}
