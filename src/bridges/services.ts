import { backoffMs } from "../common/backoff.js";
import type { ParentLog } from "../common/log.js";
import { sleep } from "../common/waiting.js";
import type { EventLog } from "../events/event-log.js";
import type { BridgeEnd } from "../model/bridge.js";
import type { World } from "../model/world.js";
import { Collection, type Store } from "../store/store.js";
import type { Act } from "../worlds/actions/submission.js";

const RETRY_MIN_MS = 50;

/** All that a bridge needs. It reaches worlds only as an agent would. */
export interface BridgeServices {
  events: EventLog;
  log: ParentLog;
  act: Act;
  describeWorld(id: string): Promise<World>;
}

export interface EndRecord {
  agent: string;
  world: string;
  /** The other ends' speech up to this log position has been relayed to this end, or skipped. */
  cursor: number;
  /** The configured area, and its id where the config gave its name. */
  area?: { written: string; id: string } | undefined;
}

export const endRecords = (store: Store): Collection<EndRecord> => new Collection(store, "bridge-ends");

export const endKey = ({ agent, world }: Pick<BridgeEnd, "agent" | "world">): string => `${agent}/${world}`;

export function pauseAfter(failures: number, maxMs: number, signal: AbortSignal): Promise<void> {
  return sleep(backoffMs(failures, RETRY_MIN_MS, maxMs), signal);
}
