import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startRcSimulator } from "../../adapters/rc-together/simulator/index.js";
import { serve, temporaryFolder } from "../support/cli.js";
import { closing, heard, hears } from "../support/gateway.js";
import { agentKeyIn, command, serveHere } from "../support/in-process.js";
import { rcSettings } from "../support/rc.js";

const env = { WORLDGATE_ADMIN_KEY: "the-admin-key" };

async function configured() {
  const sim = closing(await startRcSimulator());
  const folder = temporaryFolder();
  writeFileSync(join(folder, "worldgate.json"), JSON.stringify({ worlds: { rc: rcSettings(sim) } }));
  return { sim, folder };
}

async function withScout(gateway) {
  const { key } = await gateway.client(env.WORLDGATE_ADMIN_KEY).post("/v1/agents", { id: "scout" });
  await gateway.client(key).act("rc", "join");
  return key;
}

test("SIGTERM ends waiting readers, leaves the bot in its world, and exits with 0", async () => {
  const { sim, folder } = await configured();
  const gateway = await serve(folder, [], env);
  const key = await withScout(gateway);
  const stream = await fetch(`${gateway.url}/v1/events/stream`, {
    headers: { authorization: `Bearer ${key}` },
  });

  gateway.child.kill("SIGTERM");
  expect(await stream.text()).toContain(": connected");
  expect(await gateway.exited).toBe(0);
  expect(sim.bots()).toHaveLength(1);
  expect(existsSync(join(folder, ".worldgate/worldgate.db-wal"))).toBe(false);

  const lines = gateway.stderr.trim().split("\n").map(JSON.parse);
  expect(lines).toContainEqual(expect.objectContaining({ level: "info", msg: "world online", world: "rc" }));
  expect(lines.at(-1).msg).toBe("stopped");
  for (const secret of [sim.appSecret, key, env.WORLDGATE_ADMIN_KEY]) {
    expect(gateway.stdout + gateway.stderr).not.toContain(secret);
  }
});

test("after kill -9, speech that was on its way is unknown, is not sent again, and nothing is heard twice", async () => {
  const { sim, folder } = await configured();
  const person = sim.addPerson({ name: "Visitor", x: 1, y: 1 });
  const first = await serve(folder, [], env);
  const key = await withScout(first);
  sim.say(person, "before");
  await hears(first.client(key), "before");
  const held = sim.server.holdNext("POST /api/messages");
  const speak = (gateway, text, wait) =>
    gateway
      .client(key)
      .request("POST", `/v1/worlds/rc/speak?wait=${wait}`, { text }, { "idempotency-key": text });
  const sent = await speak(first, "in flight", 0);
  const queued = await speak(first, "behind it", 0);
  await held.arrived;
  first.child.kill("SIGKILL");
  await first.exited;
  held.release();

  const second = await serve(folder, [], env);
  expect((await speak(second, "in flight", 5)).body).toMatchObject({
    code: "outcome_unknown",
    action: { id: sent.body.id, status: "unknown" },
  });
  const scout = second.client(key);
  expect(await scout.get(`/v1/actions/${queued.body.id}`)).toMatchObject({ status: "cancelled" });
  await scout.act("rc", "speak", { text: "afterwards" });
  sim.say(person, "after");
  await hears(scout, "after");
  expect(sim.messages.map(({ text }) => text)).toEqual(["in flight", "afterwards"]);
  expect(await heard(scout)).toEqual(["before", "after"]);
  expect(sim.bots()).toHaveLength(1);
});

test("an unreachable world does not keep the gateway from starting", async () => {
  const { sim, folder } = await configured();
  await sim.close();
  const admin = (await serveHere(folder, {}, env)).client(env.WORLDGATE_ADMIN_KEY);
  expect(await admin.get("/readyz")).toEqual({ status: "ok" });
  await expect
    .poll(() => admin.get("/v1/worlds/rc"))
    .toMatchObject({ status: "offline", reason: expect.stringContaining("ECONNREFUSED") });
});

test("a port or a data folder in use, and a wrong secret, each stop the start with one clear line", async () => {
  const { folder } = await configured();
  const gateway = await serve(folder, [], env);
  const key = await withScout(gateway);
  const refusal = async (args, variables = {}) => {
    const { code, stderr } = await command(folder, args, variables);
    expect(code).toBe(1);
    expect(stderr.trim().split("\n")).toHaveLength(1);
    return stderr;
  };
  expect(await refusal(["--port", "0"])).toMatch(/Another Worldgate is using .*--data/);
  expect(await refusal(["--data", "other", "--port", new URL(gateway.url).port])).toMatch(
    /Cannot listen.*--port/,
  );
  gateway.child.kill("SIGTERM");
  await gateway.exited;

  const store = () => readFileSync(join(folder, ".worldgate/worldgate.db"));
  const before = store();
  expect(await refusal(["--port", "0"], { WORLDGATE_SECRET: "another" })).toContain(
    "sealed with another secret",
  );
  expect(store().equals(before)).toBe(true);
  expect((await (await serveHere(folder, {}, env)).client(key).get("/v1/me")).avatars).toHaveLength(1);
});

test("the sandbox's agent is unknown to a real gateway in the same data folder", async () => {
  const { folder } = await configured();
  const sandbox = await serveHere(folder, { sandbox: true });
  const key = agentKeyIn(sandbox.stdout);
  expect((await (await serveHere(folder)).client(key).request("GET", "/v1/me")).status).toBe(401);
});

test("init writes a config that check accepts once its secrets are filled in, and overwrites nothing", async () => {
  const folder = temporaryFolder();
  expect((await command(folder, ["check"])).stderr).toContain('Run "worldgate init"');
  expect((await command(folder, ["init"])).code).toBe(0);
  expect(await command(folder, ["check"])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^worldgate\.yaml:\d+: worlds\.rc\.appId needs the variable RC_APP_ID/),
  });

  writeFileSync(join(folder, ".env"), "RC_APP_ID=12\nRC_APP_SECRET='s3cret # too'\n");
  expect(await command(folder, ["check"])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("rc: rc-together"),
  });
  expect(await command(folder, ["init"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("exists already"),
  });
  expect((await command(folder, ["init", "--config", "other.json"])).code).toBe(0);
  expect((await command(folder, ["check", "--config", "other.json"])).code).toBe(0);
  expect(existsSync(join(folder, ".worldgate"))).toBe(false);
});
