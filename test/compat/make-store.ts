// Writes stores/sqlite-<format>-redis-<format>/, once for each new format. It needs redis-server:
// npx vitest run --config test/compat/make-store.config.ts
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startMeshSimulator } from "../../adapters/mesh/simulator/index.js";
import { startRcSimulator } from "../../adapters/rc-together/simulator/index.js";
import { migrate } from "../../src/cli/migrate.js";
import { FORMAT } from "../../src/store/redis/keys.js";
import { STORE_FILE } from "../../src/store/sqlite/index.js";
import { MIGRATIONS } from "../../src/store/sqlite/migrations.js";
import { temporaryFolder } from "../support/cli.js";
import { closing, hears } from "../support/gateway.js";
import { startReceiver } from "../support/receiver.js";
import { startRedis } from "../support/redis.js";
import { dumpRedis } from "./redis-dump.js";
import { GREETING, STORES, startStoredGateway } from "./stored-gateway.js";

/** Uses a gateway and stops it. Resolves to what its callers and the Mesh server were left holding. */
async function useGateway(data) {
  const grid = closing(await startRcSimulator());
  const chat = closing(await startMeshSimulator());
  const bob = chat.addPerson("Bob");
  const gateway = await startStoredGateway({ grid, chat, data });
  await expect
    .poll(async () => (await gateway.admin.get("/v1/actions?kind=join&status=done")).actions)
    .toHaveLength(2);
  const scout = await gateway.agent("scout", { name: "Scout" });
  const guest = await gateway.agent("guest", { worlds: ["rc"] });
  const { result } = await scout.act("mesh", "join", { at: { area: "general" } });
  const { body: greeting } = await scout.request(...GREETING);
  const bobSays = (text) => {
    chat.say(bob, text);
    return Promise.all([
      hears(scout, text),
      gateway.admin.event(
        "types=speech.heard",
        (event) => event.agent === "bridge:lobby" && event.data.text === text,
      ),
    ]);
  };

  // Some passing events, for the log's other lane.
  const ann = grid.addPerson({ name: "Ann", x: 1, y: 1 });
  for (const x of [2, 3]) grid.update(ann, { pos: { x, y: 1 } });
  await scout.event("types=entity.moved", ({ data }) => data.entity.position.x === 3);

  const receiver = await startReceiver();
  const hook = await scout.post("/v1/webhooks", {
    url: receiver.url,
    filter: { worlds: ["mesh"], types: ["speech.heard"] },
    concurrency: 1,
  });
  const hookPath = `/v1/webhooks/${hook.id}`;
  await bobSays("delivered");
  await expect.poll(() => receiver.verified(hook.secret)).toHaveLength(1);
  await scout.post("/v1/listen", { wait: 0 });

  receiver.answer = () => 500;
  await bobSays("refused");
  await expect.poll(() => scout.get(hookPath)).toMatchObject({ pendingRetries: 1 });
  // Stored disabled, so that no later run dials the port on record.
  await scout.request("PATCH", hookPath, { enabled: false });

  await expect
    .poll(async () => (await gateway.admin.get("/v1/actions?kind=speak&world=rc&status=done")).actions)
    .toHaveLength(3);
  await grid.close();
  await gateway.worldIs("rc", "offline");
  await bobSays("unsent");

  const events = await scout.events("own=true");
  await gateway.stop();
  return {
    keys: { scout: scout.key, guest: guest.key },
    entity: result.entity.id,
    greeting,
    webhook: { id: hook.id, secret: hook.secret },
    members: [...chat.world.members.values()].map(({ id, name, type, token }) => ({ id, name, type, token })),
    events,
  };
}

test("make a store of the current formats", async () => {
  const folder = join(STORES, `sqlite-${MIGRATIONS.length}-redis-${FORMAT}`);
  if (existsSync(folder)) throw new Error(`${folder} exists, and a committed store never changes`);
  const data = temporaryFolder();
  const known = await useGateway(data);
  const redis = await startRedis();
  await migrate({ data, to: redis.url });
  const dump = await dumpRedis(redis);

  mkdirSync(folder, { recursive: true });
  copyFileSync(join(data, STORE_FILE), join(folder, STORE_FILE));
  writeFileSync(join(folder, "redis.json"), `${JSON.stringify(dump, null, 1)}\n`);
  writeFileSync(join(folder, "known.json"), `${JSON.stringify(known, null, 1)}\n`);
});
