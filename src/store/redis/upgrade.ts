import type { Redis } from "ioredis";
import { isPassing } from "../../model/event.js";
import { toRows } from "../rows.js";
import { ANY_KIND, type Losses } from "../store.js";
import { runScript } from "./connection.js";
import { idOf, rowArguments, type StreamEntry, toEvent } from "./entries.js";
import { KEYS } from "./keys.js";

const SLICE = 500;

/**
 * Takes format 1 to 2, by moving the passing events of its one stream into runs. Each slice is atomic,
 * so any node can carry on after another has died, and several can work at once.
 */
export async function upgrade(redis: Redis): Promise<void> {
  const running = await runScript<number>(redis, "beginUpgrade", []);
  if (running > 0) {
    throw new Error(
      `${running} node(s) of an earlier release are using it. It is upgraded once they have stopped`,
    );
  }
  for (;;) {
    const [from, head] = await redis.hmget(KEYS.meta, "upgradedTo", "head");
    if (!from) return;
    await upgradeSlice(redis, Number(from), Number(head ?? 0));
  }
}

async function upgradeSlice(redis: Redis, from: number, head: number): Promise<void> {
  const read = await runScript<[StreamEntry[], unknown, string, string]>(redis, "read", [
    from,
    SLICE,
    "lasting",
  ]);
  const events = read[0].map(toEvent);
  const losses = JSON.parse(read[3]) as Losses;
  // Format 1 did not record what it had lost, so every missing position could have been anything.
  let previous = from;
  for (const seq of events.length > 0 ? events.map((event) => event.seq) : [head + 1]) {
    if (seq > previous + 1) losses[ANY_KIND] = seq - 1;
    previous = seq;
  }
  const passing = events.filter(({ type }) => isPassing(type));
  const runs = rowArguments(toRows(passing, ({ seq }) => seq));
  await runScript(redis, "upgradeSlice", [
    from,
    events.at(-1)?.seq ?? "",
    JSON.stringify(losses),
    runs.length,
    ...runs.flat(),
    ...passing.flatMap(({ seq, body }) => [idOf(seq), Buffer.byteLength(body)]),
  ]);
}
