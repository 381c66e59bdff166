import { copyFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { expect, test } from "vitest";
import { numbered, stage, texts } from "../events/stage.js";
import { temporaryFolder, worldgate } from "../support/cli.js";
import { closing } from "../support/gateway.js";
import { command, serveHere } from "../support/in-process.js";
import { startReceiver } from "../support/receiver.js";
import { LOOPBACK_WEBHOOKS } from "./support.js";

async function backUp({ dataDir }) {
  const folder = temporaryFolder();
  const result = await worldgate(folder, ["backup", "copy.db", "--data", dataDir]);
  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining("WORLDGATE_SECRET") });
  expect(readdirSync(folder)).toEqual(["copy.db"]);
  return join(folder, "copy.db");
}

async function restore({ gateway, restart }, file) {
  await gateway.stop();
  copyFileSync(file, join(gateway.dataDir, "worldgate.db"));
  await restart();
}

test("a backup taken under write load is whole, private, and holds an unbroken start of the log", async () => {
  const world = await stage();
  let said = 0;
  const speak = () => world.say(String(said++).padEnd(2000));
  while (said < 1000) speak();
  await world.cursor();
  const load = setInterval(speak, 2);
  const file = await backUp(world.gateway).finally(() => clearInterval(load));

  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(closing(new Database(file)).pragma("integrity_check", { simple: true })).toBe("ok");
  expect(world.gateway.logs.join()).not.toContain('"level":"error"');
  await restore(world, file);
  const kept = await world.scout.events("types=speech.heard");
  expect(kept.pop().type).toBe("feed.gap");
  expect(kept.length).toBeGreaterThan(1000);
  expect(texts(kept).map((text) => text.trim())).toEqual(numbered(kept.length));
});

test("a restored backup reuses no event id, and every reader crosses the hole with one gap", async () => {
  const world = await stage(LOOPBACK_WEBHOOKS);
  const { gateway, scout, say, cursor } = world;
  const receiver = await startReceiver();
  await scout.post("/v1/webhooks", {
    url: receiver.url,
    concurrency: 1,
    filter: { types: ["speech.heard"] },
  });
  say("kept");
  await cursor();
  const file = await backUp(gateway);
  const used = new Set();
  let lastSeen = "";
  for (const round of ["original", "first restore", "second restore"]) {
    if (lastSeen) await restore(world, file);
    say(round);
    await cursor();
    const all = await scout.events();
    for (const { id } of all.slice(all.findIndex(({ data }) => data.text === "kept") + 1)) {
      expect(used.has(id)).toBe(false);
      used.add(id);
    }
    const delivered = () => texts(receiver.requests.map(({ event }) => event));
    await expect.poll(() => delivered().at(-1)).toBe(round);
    if (lastSeen) {
      const expected = ["feed.gap", round];
      const filter = { types: ["speech.heard"] };
      expect(delivered().slice(-2)).toEqual(expected);
      expect(texts(await scout.events("types=speech.heard"))).toEqual(["kept", ...expected]);
      expect(texts(await scout.events("types=speech.heard", lastSeen))).toEqual(expected);
      expect(texts((await scout.get("/v1/events?types=speech.heard")).events)).toEqual(["kept", ...expected]);
      expect(texts((await scout.post("/v1/listen", { filter })).events)).toEqual(["kept", ...expected]);
    }
    lastSeen = all.at(-1).id;
  }
  await world.restart();
  expect(texts(await scout.events("types=speech.heard"))).toEqual(["kept", "feed.gap", "second restore"]);
});

test("it finds the store through the config, overwrites nothing, and restores as it says", async () => {
  const folder = temporaryFolder();
  const env = { WORLDGATE_ADMIN_KEY: "the-admin-key" };
  writeFileSync(join(folder, "worldgate.yaml"), "data: state\n");
  const refusal = async (...args) => {
    const { code, stderr } = await command(folder, ["backup", ...args]);
    expect(code).toBe(1);
    return stderr;
  };
  const { key } = await (await serveHere(folder, {}, env))
    .client("the-admin-key")
    .post("/v1/agents", { id: "ada" });
  writeFileSync(join(folder, "notes"), "mine");
  expect(await refusal("notes")).toContain("exists already");
  expect(readFileSync(join(folder, "notes"), "utf8")).toBe("mine");
  expect(await refusal("copy.db", "--sandbox")).toContain("There is no store");
  expect(await refusal("absent/copy.db")).toMatch(/^Cannot back up .*ENOENT/);

  mkdirSync(join(folder, "new"));
  expect((await command(folder, ["backup", "new/worldgate.db"])).code).toBe(0);
  copyFileSync(join(folder, "state/secret.key"), join(folder, "new/secret.key"));
  expect(await (await serveHere(folder, { data: "new" }, env)).client(key).get("/v1/me")).toMatchObject({
    id: "ada",
  });
});
