import { expect, test } from "vitest";
import { hasRedis } from "../support/redis.js";
import { balanced, startNodes } from "./nodes.js";

test.runIf(hasRedis())(
  "one request reloads every node, and names a node whose config differs",
  { timeout: 60_000 },
  async () => {
    // A test gateway reads these objects again when it reloads.
    const worlds = { a: { adapter: "hall" } };
    const ownLimits = {};
    const { nodes, start } = await startNodes(1, { config: { worlds } });
    nodes.push(await start({ limits: ownLimits }));
    await balanced(nodes, { world: 1 });
    const reload = () => nodes[0].admin.request("POST", "/v1/reload");
    const listed = () =>
      Promise.all(nodes.map(async ({ admin }) => (await admin.get("/v1/worlds")).worlds.length));

    worlds.b = { adapter: "hall" };
    expect(await reload()).toMatchObject({ status: 200, body: { nodes: 2, restartNeeded: [] } });
    expect(await listed()).toEqual([2, 2]);
    await balanced(nodes, { world: 2 });

    ownLimits.streams = "many";
    expect(await reload()).toMatchObject({
      status: 422,
      body: {
        detail: expect.stringContaining("on 1 of 2 nodes"),
        problems: [expect.stringMatching(/^node \d+: .*limits.streams/)],
      },
    });

    delete ownLimits.streams;
    worlds.b.adapter = "unknown";
    expect((await reload()).body.problems).toEqual([
      expect.stringMatching(/^test config:1: worlds.b.adapter/),
    ]);
    expect(await listed()).toEqual([2, 2]);
  },
);
