import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { z } from "zod";
import { TestClient } from "../../src/testing/client.js";
import {
  attempt,
  begin,
  joinedScriptedWorld,
  outcome,
  person,
  scriptedWorld,
  storeBytes,
} from "../support/scripted.js";

const statusOf = async (client, path = "/v1/me") => (await client.request("GET", path)).status;

test("the admin creates, lists, updates and deletes agents", async () => {
  const { gateway } = await scriptedWorld();
  const { admin } = gateway;
  const created = await admin.request("POST", "/v1/agents", { id: "ada" });
  expect(created).toMatchObject({ status: 201, body: { id: "ada", name: "ada", key: expect.any(String) } });
  const again = await admin.request("POST", "/v1/agents", { id: "ada" });
  expect(again).toMatchObject({ status: 409, body: { code: "conflict" } });

  await admin.request("PATCH", "/v1/agents/ada", { name: "Ada", worlds: ["w"] });
  await gateway.restart();
  const ada = { id: "ada", name: "Ada", worlds: ["w"], createdAt: created.body.createdAt };
  expect(await admin.get("/v1/agents/ada")).toEqual(ada);
  const page = await admin.get("/v1/agents?limit=1");
  expect(page.agents).toEqual([ada]);
  expect(await admin.get(`/v1/agents?cursor=${page.next}`)).toMatchObject({ agents: [{ id: "scout" }] });

  expect((await admin.request("DELETE", "/v1/agents/ada")).status).toBe(204);
  expect(await statusOf(admin, "/v1/agents/ada")).toBe(404);
  expect(await statusOf(new TestClient(() => gateway.url, created.body.key))).toBe(401);
});

test("a rotated key stops at once, and the store holds only hashes", async () => {
  const { gateway, scout } = await scriptedWorld();
  const { key } = await gateway.admin.post("/v1/agents/scout/rotate");
  expect(await statusOf(scout)).toBe(401);
  await gateway.restart();
  expect(await statusOf(scout)).toBe(401);
  expect(await statusOf(new TestClient(() => gateway.url, key))).toBe(200);

  const stored = storeBytes(gateway) + gateway.logs.join("");
  expect(stored).toContain(createHash("sha256").update(key).digest("hex"));
  for (const secret of [key, scout.key, gateway.admin.key]) expect(stored).not.toContain(secret);
});

test("a missing key is a 401 that says how to send one", async () => {
  const { gateway } = await scriptedWorld();
  const reply = await fetch(`${gateway.url}/v1/worlds`);
  expect([reply.status, reply.headers.get("www-authenticate")]).toEqual([401, "Bearer"]);
  expect((await reply.json()).detail).toContain("Authorization: Bearer");
});

test("only the admin manages agents or acts as another", async () => {
  const { gateway, scout } = await scriptedWorld();
  const ada = await gateway.agent("ada");
  const asScout = { "worldgate-agent": "scout" };
  expect(await statusOf(ada, "/v1/agents")).toBe(403);
  expect((await ada.request("POST", "/v1/agents/scout/rotate")).status).toBe(403);
  expect((await attempt(ada, "join", {}, asScout)).status).toBe(403);

  expect((await attempt(gateway.admin, "join")).body).toMatchObject({
    status: 400,
    field: "Worldgate-Agent",
  });
  expect((await attempt(gateway.admin, "join", {}, { "worldgate-agent": "nobody" })).status).toBe(404);
  expect((await attempt(gateway.admin, "join", {}, asScout)).body).toMatchObject({
    agent: "scout",
    status: "done",
  });
  expect((await scout.get("/v1/me")).avatars).toMatchObject([{ world: "w", name: "Scout" }]);
});

test("losing a grant ends the journey, removes the body and hides the world", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const leg = script.hold("leg");
  const move = await begin(scout, "move", { to: { x: 9, y: 0 } });
  const queued = await begin(scout, "commands/dig", { depth: 1 });
  const barring = gateway.admin.request("PATCH", "/v1/agents/scout", { worlds: [] });
  expect((await outcome(gateway.admin, queued)).status).toBe("cancelled");
  leg.release();
  await barring;

  expect((await outcome(gateway.admin, move)).status).toBe("cancelled");
  expect(script.view.get("body-scout")).toBeUndefined();
  expect(await scout.get("/v1/worlds")).toEqual({ worlds: [] });
  expect(await scout.get("/v1/actions")).toEqual({ actions: [] });
  expect(await scout.events()).toEqual([]);
  expect(await statusOf(scout, "/v1/worlds/w/entities")).toBe(403);
  expect((await attempt(scout, "join")).body.code).toBe("forbidden");

  await gateway.admin.request("PATCH", "/v1/agents/scout", { worlds: "all" });
  expect((await scout.act("w", "join")).status).toBe("done");
});

test("a namesake inherits nothing from a deleted agent", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const key = { "idempotency-key": "first" };
  const old = script.avatars.scout;
  await old.storage.set("token", "kept");
  script.say(person("eve"), "for the first scout", { direct: true }, old.view);
  await attempt(scout, "speak", { text: "one" }, key);
  await gateway.admin.request("DELETE", "/v1/agents/scout");
  expect(script.view.get("body-scout")).toBeUndefined();
  await expect(old.storage.set("token", "written late")).rejects.toThrow("deleted");

  const namesake = await gateway.agent("scout");
  await gateway.restart();
  expect((await namesake.get("/v1/me")).avatars).toEqual([]);
  expect((await namesake.get("/v1/actions")).actions).toEqual([]);
  expect((await namesake.events()).filter((event) => event.agent)).toEqual([]);
  await namesake.act("w", "join");
  expect(await script.avatars.scout.storage.get("token", z.string())).toBeUndefined();
  expect((await attempt(namesake, "speak", { text: "two" }, key)).status).toBe(200);
});

test("a request that was still being checked when its agent was deleted leaves nothing behind", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const discover = script.hold("discover");
  const digging = attempt(scout, "commands/dig", { depth: 1 });
  await discover.reached();
  await gateway.admin.request("DELETE", "/v1/agents/scout");
  const namesake = await gateway.agent("scout");
  discover.release();

  expect((await digging).body.code).toBe("forbidden");
  expect((await namesake.get("/v1/actions")).actions).toEqual([]);
});

test("a deleted agent's join that is answered late does not disturb its namesake", async () => {
  const { gateway, scout, script } = await scriptedWorld();
  const join = script.hold("join");
  await begin(scout, "join");
  await join.reached();
  await gateway.admin.request("DELETE", "/v1/agents/scout");
  const namesake = await gateway.agent("scout");
  await namesake.act("w", "join");
  join.release();

  expect((await namesake.act("w", "speak", { text: "still here" })).status).toBe("done");
});
