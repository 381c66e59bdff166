import { expect, test } from "vitest";
import { withLost } from "../../src/events/losses.js";
import { openRedisStore } from "../../src/store/redis/index.js";
import { closing, hears } from "../support/gateway.js";
import { hasRedis } from "../support/redis.js";
import { at, person } from "../support/scripted.js";
import { balanced, startNodes, via } from "./nodes.js";

const filter = { types: ["speech.heard", "entity.moved"] };

/** Removes the passing events as another node's retention would, which leaves them in this node's memory. */
async function trimPassing({ url }) {
  const store = closing(await openRedisStore(url, { leaseMs: 20_000 }));
  const rows = await store.listRows("passing", { after: 0, limit: 100 });
  const lost = rows.flatMap(({ events }) => events);
  await store.dropRows("passing", rows, withLost({}, lost));
  await store.close();
}

test.runIf(hasRedis())(
  "a reader whose node changes within a trimmed stretch still gets its gap",
  async () => {
    const { nodes, hall, add, totals, redis } = await startNodes(1);
    const [first] = nodes;
    // Enough of them that each node serves some.
    const agents = await Promise.all(Array.from({ length: 12 }, (_, n) => first.agent(`reader-${n}`)));
    for (const x of [2, 3]) {
      hall.scopes.w.view.put(person("ann", at(x, 1)));
      hall.say("w", `at ${x}`);
      await hears(first.admin, `at ${x}`);
    }
    await trimPassing(redis);

    await add();
    const listen = async (agent, limit) =>
      (await via(first, agent).post("/v1/listen", { filter, limit, wait: 0 })).events;
    const before = await Promise.all(agents.map((agent) => listen(agent, 1)));
    await nodes.pop().stop();
    await balanced(nodes, totals);
    const after = await Promise.all(agents.map((agent) => listen(agent, 10)));

    const passedOverAMove = after.filter((_, n) => before[n][0].type === "speech.heard");
    expect(passedOverAMove.length).toBeGreaterThan(0);
    for (const events of passedOverAMove)
      expect(events.map(({ type }) => type)).toEqual(["feed.gap", "speech.heard"]);
  },
);
