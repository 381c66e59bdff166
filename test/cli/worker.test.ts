import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { serve, temporaryFolder } from "../support/cli.js";

const env = { WORLDGATE_ADMIN_KEY: "the-admin-key" };

const adapter = (worker) => `
import { defineAdapter, startWorker, z } from "worldgate/adapter";
export default defineAdapter({
  name: "threaded",
  settings: z.strictObject({}),
  create(world) {
    const onMessage = (name) => world.view.native(name, null);
    const worker = startWorker(world, new URL("./${worker}", import.meta.url), { onMessage, heapMb: 64 });
    const command = (name) => ({
      description: name,
      input: z.looseObject({}),
      run: (_session, input, action) => worker.call(name, input, action),
    });
    const names = ["add", "refuse", "fail", "wait", "spin", "throwLater", "exit", "hoard"];
    return {
      async join(avatar) {
        await worker.call("add", { a: 0, b: 0 });
        avatar.claim(avatar.agent);
      },
      commands: Object.fromEntries(names.map((name) => [name, command(name)])),
    };
  },
});`;

const WORKER = `
import { serveWorker, sleep, WorldgateError } from "worldgate/adapter";
const never = new Promise(() => {});
const post = serveWorker({
  add: ({ a, b }) => ({ sum: a + b }),
  refuse() { throw new WorldgateError("unreachable", "No way.", { field: "to" }); },
  fail() { throw new TypeError("a bug"); },
  async wait(_input, { signal, progress }) {
    progress({ waiting: true });
    await sleep(60_000, signal).finally(() => post("stopped"));
  },
  spin() { post("spinning"); for (;;); },
  throwLater() { setTimeout(() => { throw new Error("boom"); }); return never; },
  exit: () => process.exit(0),
  hoard() { for (const kept = []; ; ) kept.push(new Array(100_000).fill(kept.length)); },
});`;

/** Two worlds on an adapter that has no Worldgate install of its own. */
async function start({ timing = {}, worker = "worker.mjs", source = WORKER } = {}) {
  const folder = temporaryFolder();
  const world = { adapter: "./adapter.mjs", timing: { backoffMinMs: 10, ...timing } };
  writeFileSync(join(folder, "adapter.mjs"), adapter(worker));
  writeFileSync(join(folder, worker), source);
  writeFileSync(join(folder, "worldgate.json"), JSON.stringify({ worlds: { one: world, two: world } }));
  const gateway = await serve(folder, [], env);
  const admin = gateway.client(env.WORLDGATE_ADMIN_KEY);
  const scout = gateway.client((await admin.post("/v1/agents", { id: "scout" })).key);
  for (const id of ["one", "two"]) await scout.act(id, "join");
  const run = async (id, name, input = {}, query = "") =>
    (await scout.request("POST", `/v1/worlds/${id}/commands/${name}${query}`, input)).body;
  const sumIn = async (id) => (await run(id, "add", { a: 2, b: 3 })).result?.sum;
  return { scout, run, sumIn };
}

test("results, errors, progress, cancellation and messages cross between the threads", async () => {
  const { scout, run, sumIn } = await start();
  expect(await sumIn("one")).toBe(5);
  expect(await run("one", "refuse")).toMatchObject({ code: "unreachable", detail: "No way.", field: "to" });
  expect((await run("one", "fail")).code).toBe("internal");

  const { id } = await run("one", "wait", {}, "?wait=0");
  const action = () => scout.get(`/v1/actions/${id}`);
  await expect.poll(action).toMatchObject({ progress: { waiting: true } });
  await scout.post(`/v1/actions/${id}/cancel`);
  await expect.poll(action).toMatchObject({ status: "cancelled" });
  expect((await scout.event("types=native")).data.name).toBe("stopped");
});

test("a worker may be TypeScript", async () => {
  const { sumIn } = await start({
    worker: "worker.mts",
    source: WORKER.replace("never =", "never: Promise<void> ="),
  });
  expect(await sumIn("one")).toBe(5);
});

test("a worker that throws, exits or outgrows its heap restarts its own world, and no other", async () => {
  const { scout, run, sumIn } = await start();
  for (const name of ["throwLater", "exit", "hoard"]) {
    expect((await run("one", name)).code, name).toBe("outcome_unknown");
    expect(await sumIn("two")).toBe(5);
    await expect.poll(() => sumIn("one"), { interval: 100 }).toBe(5);
  }
  const troubled = (await scout.events("types=world.status")).filter(({ data }) => data.status === "offline");
  expect(troubled.map(({ world }) => world)).toEqual(["one", "one", "one"]);
}, 60_000);

test("a worker that never yields holds up no other world, and is replaced", async () => {
  const { scout, run, sumIn } = await start({ timing: { actionMs: 5000 } });
  await run("one", "spin", {}, "?wait=0");
  await scout.event("types=native");
  expect(await sumIn("two")).toBe(5);
  const { data } = await scout.event(
    "types=world.status&worlds=one",
    ({ data }) => data.status === "offline",
  );
  expect(data.reason).toContain("answered nothing");
  await expect.poll(() => sumIn("one"), { interval: 100 }).toBe(5);
});
