import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startMeshSimulator } from "../../adapters/mesh/simulator/index.js";
import { startRcSimulator } from "../../adapters/rc-together/simulator/index.js";
import { serve, temporaryFolder } from "../support/cli.js";
import { closing } from "../support/gateway.js";
import { command, serveHere } from "../support/in-process.js";
import { rcSettings } from "../support/rc.js";

const ADMIN_KEY = "the-admin-key";

async function reloadable(config) {
  const folder = temporaryFolder();
  const write = (next) =>
    writeFileSync(join(folder, "worldgate.yaml"), typeof next === "string" ? next : JSON.stringify(next));
  write(config);
  const gateway = await serve(folder, [], { WORLDGATE_ADMIN_KEY: ADMIN_KEY });
  const admin = gateway.client(ADMIN_KEY);
  const agent = async (id) => gateway.client((await admin.post("/v1/agents", { id })).key);
  const reload = async (next) => {
    const before = gateway.stderr.length;
    write(next);
    gateway.child.kill("SIGHUP");
    await expect.poll(() => gateway.stderr.slice(before)).toMatch(/reloaded/);
    return gateway.stderr.slice(before);
  };
  return { admin, agent, reload };
}

const cables = (sim) => sim.server.requests.filter(({ path }) => path === "/cable").length;

test("SIGHUP adds, changes and removes worlds and bridges, and leaves the rest connected", async () => {
  const [same, changed, removed, added] = await Promise.all(
    [1, 2, 3, 4].map(async () => closing(await startRcSimulator())),
  );
  const { admin, agent, reload } = await reloadable({
    worlds: { same: rcSettings(same), changed: rcSettings(changed), removed: rcSettings(removed) },
  });
  const scout = await agent("scout");
  for (const world of ["same", "changed", "removed"]) await scout.act(world, "join");

  const log = await reload({
    publicUrl: "https://gate.example.org",
    limits: { webhooks: 1 },
    webhooks: { allow: ["127.0.0.1"] },
    worlds: {
      same: rcSettings(same),
      changed: rcSettings(changed, { maxTextLength: 300 }),
      added: rcSettings(added),
    },
    bridges: { lobby: { ends: [{ world: "same" }, { world: "added" }] } },
  });
  expect(log).toMatch(/"keys":\["publicUrl"\].*only on a restart/);
  expect((await admin.get("/v1/worlds")).worlds.map(({ id }) => id)).toEqual(["added", "changed", "same"]);
  await scout.act("changed", "speak", { text: "back" });
  expect((await admin.get("/v1/worlds/changed")).limits.text.max).toBe(300);
  await scout.act("same", "speak", { text: "over the bridge" });
  await expect.poll(() => added.messages).toMatchObject([{ text: "[scout @ same] over the bridge" }]);
  expect([cables(same), cables(changed), changed.bots().length]).toEqual([1, 2, 1]);
  await expect.poll(removed.subscribers).toBe(0);
  const hook = async () =>
    (await scout.request("POST", "/v1/webhooks", { url: `${same.url}/hook`, filter: { match: "never" } }))
      .status;
  expect([await hook(), await hook()]).toEqual([201, 409]);
});

test("a bad reload keeps the old config, and says what is wrong", async () => {
  const sim = closing(await startRcSimulator());
  const { agent, reload } = await reloadable({ worlds: { rc: rcSettings(sim) } });
  const scout = await agent("scout");
  await scout.act("rc", "join");
  expect(await reload("worlds:\n  rc:\n    adapter: rc-together\n")).toMatch(
    /worldgate\.yaml:2: worlds\.rc\.appId is required/,
  );
  expect(await reload("worlds: [")).toContain("the old one stays");
  await scout.act("rc", "speak", { text: "still here" });
  expect(cables(sim)).toBe(1);
});

test("a changed account reconnects only its own avatar", async () => {
  const sim = closing(await startMeshSimulator());
  const [first, second, other] = ["First", "Second", "Other"].map((name) =>
    sim.world.addMember(name, "agent"),
  );
  const config = (member) => ({
    worlds: {
      mesh: {
        adapter: "mesh",
        url: sim.url,
        accounts: { scout: { token: member.token }, other: { token: other.token } },
      },
    },
  });
  const { agent, reload } = await reloadable(config(first));
  const [scout, bystander] = [await agent("scout"), await agent("other")];
  for (const client of [scout, bystander]) await client.act("mesh", "join");
  await reload(config(second));
  await expect
    .poll(async () => (await scout.get("/v1/me")).avatars)
    .toMatchObject([{ entity: second.id, status: "online" }]);
  expect(await bystander.events("types=avatar.status")).toHaveLength(1);
});

test("a SIGHUP during the start waits for it, and does not end the gateway", async () => {
  const folder = temporaryFolder();
  const adapter = `
    import { defineAdapter, z } from "worldgate/adapter";
    process.kill(process.pid, "SIGHUP");
    export default defineAdapter({ name: "early", settings: z.object({}), create: () => ({ async join() {} }) });`;
  writeFileSync(join(folder, "early.mjs"), adapter);
  writeFileSync(join(folder, "worldgate.yaml"), "worlds: {early: {adapter: ./early.mjs}}");
  const gateway = await serve(folder);
  await expect.poll(() => gateway.stderr).toContain("reloaded the config");
  expect(await gateway.client("").get("/readyz")).toEqual({ status: "ok" });
});

test("the reload command answers with what needs a restart, or with every problem", async () => {
  const folder = temporaryFolder();
  const write = (text) => writeFileSync(join(folder, "worldgate.yaml"), text);
  write("worlds: {}");
  const gateway = await serve(folder, [], { WORLDGATE_ADMIN_KEY: ADMIN_KEY });
  const reload = () => command(folder, ["reload", "--url", gateway.url, "--key", ADMIN_KEY]);

  const sim = closing(await startRcSimulator());
  write(JSON.stringify({ leaseSeconds: 9, worlds: { rc: rcSettings(sim) } }));
  expect(await reload()).toMatchObject({
    code: 0,
    stdout: "Reloaded the config.\nThese keys change only on a restart: leaseSeconds.\n",
  });
  write("logLevel: loud\nprot: 1\n");
  const { code, stderr } = await reload();
  expect([code, ...stderr.trimEnd().split("\n").slice(1)]).toEqual([
    1,
    expect.stringMatching(/^worldgate.yaml:1: logLevel must be/),
    expect.stringMatching(/^worldgate.yaml:2: prot is not a known key/),
  ]);
  expect((await gateway.client(ADMIN_KEY).get("/v1/worlds")).worlds).toMatchObject([{ id: "rc" }]);
});

test("the sandbox says that it has nothing to reload", async () => {
  const gateway = await serveHere(temporaryFolder(), {}, { WORLDGATE_ADMIN_KEY: ADMIN_KEY });
  expect((await gateway.client(ADMIN_KEY).request("POST", "/v1/reload")).body.code).toBe("unsupported");
});
