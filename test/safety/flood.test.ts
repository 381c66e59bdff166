import { writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { expect, test } from "vitest";
import { TestClient } from "../../src/testing/client.js";
import { until } from "../../src/testing/until.js";
import { serve, temporaryFolder } from "../support/cli.js";
import { closing } from "../support/gateway.js";
import { cramped, env, urlOf } from "./cramped.js";

/** Someone runs east, 200 steps at a time, so every commit is a large one. */
const RUNNER = `
import { defineAdapter, every, z } from "worldgate/adapter";
export default defineAdapter({
  name: "runner",
  settings: z.strictObject({}),
  create(world) {
    let x = 0;
    every(world, 5, () => {
      for (const end = x + 200; x < end; x++)
        world.view.put({ id: "ada", kind: "person", type: "user", position: { area: "main", x, y: 0 } });
    });
    return { join: async (avatar) => avatar.claim(avatar.agent) };
  },
});`;

function flooded() {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "runner.mjs"), RUNNER);
  writeFileSync(join(folder, "worldgate.yaml"), "port: 0\nworlds: {track: {adapter: ./runner.mjs}}\n");
  return folder;
}

const lastStep = async (admin) => (await admin.get("/v1/events?types=entity.moved&limit=1")).events[0];

/** The store is sound, and has every step once and in order, at least up to the one that a reader saw. */
function expectWhole(folder, seen) {
  const db = closing(new Database(join(folder, ".worldgate/worldgate.db")));
  expect(db.pragma("integrity_check", { simple: true })).toBe("ok");
  const steps = db
    .prepare("SELECT bodies FROM runs ORDER BY seq")
    .pluck()
    .all()
    .flatMap((bodies) => bodies.split("\n").map((body) => JSON.parse(body).data.entity.position.x));
  expect(steps.findIndex((x, index) => x !== steps[0] + index)).toBe(-1);
  expect(steps.at(-1)).toBeGreaterThanOrEqual(seen.data.entity.position.x);
}

test.each([
  ["SIGKILL", null],
  ["SIGTERM", 0],
])("%s amid a flood loses nothing that was shown", async (signal, exitCode) => {
  const folder = flooded();
  const gateway = await serve(folder, [], env);
  const admin = gateway.client(env.WORLDGATE_ADMIN_KEY);
  await until("a long run", async () => (await lastStep(admin))?.data.entity.position.x > 10_000);
  const seen = await lastStep(admin);
  gateway.child.kill(signal);
  expect(await gateway.exited).toBe(exitCode);
  expectWhole(folder, seen);
});

test.skipIf(process.platform === "win32")(
  "a flood that fills the disk is reported, and damages nothing",
  async () => {
    const folder = flooded();
    const run = cramped(folder, 2048);
    const url = await until("the banner", () => urlOf(run), 25_000);
    const admin = new TestClient(() => url, env.WORLDGATE_ADMIN_KEY);
    await until("the complaint", () => /the store refuses writes.*/.test(run.output), 25_000);
    expect((await admin.request("POST", "/v1/agents", { id: "scout" })).body).toMatchObject({
      code: "store_unavailable",
      detail: expect.stringContaining("full"),
    });
    const seen = await lastStep(admin);
    await run.close();
    expectWhole(folder, seen);
  },
);
