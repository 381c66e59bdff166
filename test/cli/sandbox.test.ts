import { exec } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { BUNDLED } from "../../adapters/index.js";
import { serve, temporaryFolder } from "../support/cli.js";
import { heard } from "../support/gateway.js";
import { agentKeyIn, serveHere, startSandbox } from "../support/in-process.js";
import { onPath } from "../support/needs.js";
import { startReceiver } from "../support/receiver.js";

test("the printed agent joins, looks, moves, speaks, and its webhook gets the answer", async () => {
  const gateway = await serveHere(temporaryFolder());
  const scout = gateway.client(agentKeyIn(gateway.stdout));
  const receiver = await startReceiver();
  const { secret } = await scout.post("/v1/webhooks", { url: receiver.url, filter: { addressed: true } });
  expect(await scout.get("/v1/worlds/rc")).toMatchObject({ status: "online", simulated: true });

  await scout.act("rc", "join");
  const { entities } = await scout.get("/v1/worlds/rc/look");
  const greeter = entities.find(({ name }) => name === "Greeter (simulated)");
  const { position } = (await scout.act("rc", "move", { to: { entity: greeter.id } })).result;
  expect(Math.abs(position.x - greeter.position.x) + Math.abs(position.y - greeter.position.y)).toBe(1);
  await scout.act("rc", "speak", { text: "Hello!", mentions: [greeter.name] });

  const { events } = await scout.post("/v1/listen", { wait: 10, filter: { addressed: true } });
  expect(events).toMatchObject([{ type: "speech.heard", data: { speaker: { id: greeter.id } } }]);
  await expect.poll(() => receiver.verified(secret)).toEqual(events);
});

test.runIf(onPath("curl"))("the printed curl lines work as they stand", async () => {
  const gateway = await serveHere(temporaryFolder());
  const outputs = [];
  for (const line of gateway.stdout.match(/^ +curl .*$/gm)) {
    outputs.push((await promisify(exec)(`${line} --fail --noproxy 127.0.0.1`)).stdout);
  }
  expect(JSON.parse(outputs[0])).toMatchObject({ kind: "join", status: "done" });
  expect(outputs[1]).toContain("in the simulated world rc");
  expect(JSON.parse(outputs.at(-1)).events[0].data.speaker.name).toContain("(simulated)");
});

test("a second start has the same key, and the avatar is back where it stood", async () => {
  const folder = temporaryFolder();
  const first = await serve(folder);
  const key = agentKeyIn(first.stdout);
  await first.client(key).act("rc", "join");
  await first.client(key).act("rc", "move", { to: { x: 12, y: 20 } });
  first.child.kill("SIGINT");
  expect(await first.exited).toBe(0);

  const second = await serveHere(folder);
  expect(agentKeyIn(second.stdout)).toBe(key);
  const { self } = await second.client(key).get("/v1/worlds/rc/look");
  expect(self).toMatchObject({ agent: "scout", position: { x: 12, y: 20 } });
});

test("the admin key and the secret are made in the data folder, for their owner's eyes only", async () => {
  const folder = temporaryFolder();
  const gateway = await serveHere(folder, { data: "state" });
  const adminKey = readFileSync(join(folder, "state/admin.key"), "utf8").trim();
  expect((await gateway.client(adminKey).get("/v1/agents")).agents).toMatchObject([{ id: "scout" }]);
  for (const file of ["state", "state/admin.key", "state/secret.key"]) {
    expect(statSync(join(folder, file)).mode & 0o077).toBe(0);
  }
});

test("any agent joins every world with {}, and is answered wherever there is speech", async () => {
  const folder = temporaryFolder();
  // A process of its own, so that its standard error would show any warning of Node's too.
  const gateway = await serve(folder, [], { WORLDGATE_ADMIN_KEY: "the-admin-key" });
  const visitor = gateway.client(
    (await gateway.client("the-admin-key").post("/v1/agents", { id: "a.new_one-1" })).key,
  );
  const { worlds } = await visitor.get("/v1/worlds");
  expect(worlds.map(({ adapter }) => adapter).sort()).toEqual(Object.keys(BUNDLED).sort());
  const visit = async ({ id, simulated, capabilities }) => {
    expect(simulated).toBe(true);
    await visitor.act(id, "join");
    expect((await visitor.get(`/v1/worlds/${id}/look?kind=person,bot,npc`)).total, id).toBeGreaterThan(0);
    if (!capabilities.includes("speak")) return;
    await visitor.act(id, "speak", { text: "Hello!" });
    expect(
      (await visitor.event(`worlds=${id}&types=speech.heard`, ({ data }) => !data.relayed)).data.text,
    ).toMatch(/simulated/i);
  };
  await Promise.all(worlds.map(visit));
  expect(gateway.stderr).toBe("");
});

test("the grid and a Mesh room are bridged, and their residents do not talk to each other", async () => {
  const { scout } = await startSandbox();
  await Promise.all([scout.act("rc", "join"), scout.act("mesh", "join")]);
  const greeting = (event) => event.data.text.startsWith("[Greeter (simulated) @ rc]");
  await scout.act("rc", "speak", { text: "Hello!", mentions: ["Greeter (simulated)"] });
  await scout.event("worlds=mesh&types=speech.heard", greeting);
  await scout.act("mesh", "speak", { text: "Goodbye" });
  await scout.event("worlds=rc&match=mesh.*Goodbye!");
  expect((await heard(scout, "worlds=mesh&own=true")).map((text) => text.slice(0, 18))).toEqual([
    expect.stringMatching(/^\[Scout @ rc\] /),
    "[Greeter (simulate",
    "Goodbye",
    "Goodbye! This simu",
  ]);
});
