import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startMeshSimulator } from "../../adapters/mesh/simulator/index.js";
import { startRcSimulator } from "../../adapters/rc-together/simulator/index.js";
import { FORMAT } from "../../src/store/redis/keys.js";
import { MIGRATIONS } from "../../src/store/sqlite/migrations.js";
import { TestClient } from "../../src/testing/client.js";
import { temporaryFolder } from "../support/cli.js";
import { closing } from "../support/gateway.js";
import { startReceiver } from "../support/receiver.js";
import { hasRedis, startRedis } from "../support/redis.js";
import { restoreRedis } from "./redis-dump.js";
import { GREETING, STORES, startStoredGateway } from "./stored-gateway.js";

const textsOf = (events) => events.filter(({ type }) => type === "speech.heard").map(({ data }) => data.text);

async function expectAllToWork(known, where) {
  const grid = closing(await startRcSimulator());
  const chat = closing(await startMeshSimulator());
  for (const member of known.members) {
    chat.world.addMember(member.name, member.type, member);
    chat.world.room("general").members.add(member.id);
  }
  const gateway = await startStoredGateway({ grid, chat, ...where });
  const [scout, guest] = [known.keys.scout, known.keys.guest].map(
    (key) => new TestClient(() => gateway.url, key),
  );

  // Agents keep their keys and their limits.
  expect(await scout.get("/v1/me")).toMatchObject({ id: "scout", name: "Scout" });
  expect((await guest.get("/v1/worlds")).worlds.map(({ id }) => id)).toEqual(["rc"]);

  // Events keep their ids and their audience, and `listen` goes on from where it was.
  expect((await scout.events("own=true")).slice(0, known.events.length)).toMatchObject(known.events);
  expect(textsOf(await gateway.admin.events("worlds=mesh"))).toContain("unsent");
  expect(textsOf((await scout.post("/v1/listen", { wait: 0, filter: { worlds: ["mesh"] } })).events)).toEqual(
    ["refused", "unsent"],
  );

  // The avatar comes back with the token in its sealed storage, where it would otherwise enrol a new bot.
  await expect
    .poll(async () => (await scout.get("/v1/me")).avatars)
    .toMatchObject([{ world: "mesh", entity: known.entity, status: "online" }]);
  expect(chat.world.members.size).toBe(known.members.length);

  // The bridge says the line that it owed, and none that it had said.
  await expect
    .poll(() => grid.messages.map(({ text }) => text))
    .toEqual([expect.stringMatching(/^\[Bob @ mesh\] (\(\d+ \w+ ago\) )?unsent$/)]);

  // The idempotency key returns the first action, and says nothing again.
  expect((await scout.request(...GREETING)).body).toMatchObject(known.greeting);
  expect(await scout.get(`/v1/actions/${known.greeting.id}`)).toMatchObject(known.greeting);
  await scout.act("mesh", "speak", { text: "back" });
  expect(chat.world.posts.map(({ sender, content }) => [sender.id, content])).toEqual([
    [known.entity, "back"],
  ]);

  // The webhook sends its failed event and the one behind it, signed with the same secret.
  const receiver = await startReceiver();
  await scout.request("PATCH", `/v1/webhooks/${known.webhook.id}`, { url: receiver.url, enabled: true });
  await expect.poll(() => textsOf(receiver.verified(known.webhook.secret))).toEqual(["refused", "unsent"]);
}

test("the current formats have a committed store", () => {
  expect(readdirSync(STORES)).toContain(`sqlite-${MIGRATIONS.length}-redis-${FORMAT}`);
});

describe.each(readdirSync(STORES))("the store %s", (name) => {
  const read = (file) => JSON.parse(readFileSync(join(STORES, name, file), "utf8"));

  test("opens on SQLite, and everything in it works", async () => {
    const data = temporaryFolder();
    cpSync(join(STORES, name), data, { recursive: true });
    await expectAllToWork(read("known.json"), { data });
  });

  test.runIf(hasRedis())("opens on Redis, and everything in it works", async () => {
    const redis = await startRedis();
    await restoreRedis(redis, read("redis.json"));
    await expectAllToWork(read("known.json"), { data: temporaryFolder(), store: redis.url });
  });
});
