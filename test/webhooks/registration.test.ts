import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { stage, texts } from "../events/stage.js";
import { startReceiver } from "../support/receiver.js";
import { hooked, LOOPBACK } from "./hooked.js";

const toLoopback = async () => [{ address: "127.0.0.1", family: 4 }];
const at = ({ url }, host) => url.replace("127.0.0.1", host);

describe("webhooks", () => {
  it("are shown without their secret, to their owner and the admin only", async () => {
    const { gateway, scout, hook, receiver } = await hooked();
    const { secret, ...shown } = hook;
    const path = `/v1/webhooks/${hook.id}`;
    expect(secret).toMatch(/^whsec_/);
    expect(shown).toMatchObject({ agent: "scout", url: receiver.url, concurrency: 8 });
    const other = await gateway.agent("other");
    expect(await other.get("/v1/webhooks")).toEqual({ webhooks: [] });
    for (const [method, end, body] of [
      ["GET", ""],
      ["DELETE", ""],
      ["PATCH", "", { enabled: false }],
      ["POST", "/test"],
      ["POST", "/rotate"],
      ["POST", "/replay", { failed: true }],
      ["GET", "/deliveries"],
    ]) {
      expect((await other.request(method, path + end, body)).status).toBe(404);
    }
    for (const client of [scout, gateway.admin]) {
      expect(await client.get(path)).toEqual(shown);
      expect(await client.get("/v1/webhooks")).toEqual({ webhooks: [shown] });
    }
  });

  it("are listed in pages, up to the limit for an agent", async () => {
    const { scout, receiver } = await hooked({ config: { limits: { webhooks: 50 } } });
    const create = () => scout.request("POST", "/v1/webhooks", { url: receiver.url });
    const replies = await Promise.all(Array.from({ length: 50 }, create));
    expect(replies.map(({ status }) => status).sort()).toEqual([...Array(49).fill(201), 409]);
    const first = await scout.get("/v1/webhooks?limit=30");
    const second = await scout.get(`/v1/webhooks?limit=30&cursor=${first.next}`);
    expect(new Set([...first.webhooks, ...second.webhooks].map(({ id }) => id)).size).toBe(50);
    expect(second.next).toBeUndefined();
  });

  it("start at their creation, and the admin's see private events", async () => {
    const { gateway, scout, say, whisper } = await hooked();
    const receiver = await startReceiver();
    await scout.act("hall", "join");
    say("earlier");
    const { secret } = await gateway.admin.post("/v1/webhooks", { url: receiver.url, concurrency: 1 });
    whisper("scout", "psst");
    await expect.poll(() => texts(receiver.verified(secret))).toEqual(["psst"]);
  });

  it.each(["webhook", "agent"])("leave no record when the %s is deleted", async (what) => {
    const { gateway, say, hook, receiver, faults, failures } = await hooked();
    receiver.answer = () => 500;
    say("one");
    await expect.poll(failures).toHaveLength(1);
    const path = what === "agent" ? "/v1/agents/scout" : `/v1/webhooks/${hook.id}`;
    expect((await gateway.admin.request("DELETE", path)).status).toBe(204);
    expect(await gateway.admin.get("/v1/webhooks")).toEqual({ webhooks: [] });
    for (const table of [
      "webhooks",
      "webhook-cursors",
      "webhook-failures",
      "webhook-health",
      "webhook-history",
    ]) {
      expect(await faults.records(table)).toEqual([]);
    }
  });

  it("stay deleted when the store fails halfway, and are cleared away at the next start", async () => {
    const { scout, say, hook, receiver, faults, failures, restart } = await hooked({
      settings: { retrySeconds: [600] },
    });
    receiver.answer = () => 500;
    say("one");
    await expect.poll(failures).toHaveLength(1);
    faults.beforeCommit = (_events, writes) => writes[0]?.collection === "webhooks" && faults.breakWrites();
    expect((await scout.request("DELETE", `/v1/webhooks/${hook.id}`)).status).toBe(204);
    faults.mend();
    await restart();
    expect(await failures()).toEqual([]);
  });

  it("are not left to a namesake by an agent deleted during registration", async () => {
    const receiver = await startReceiver();
    const lookUps = [];
    const resolver = () => new Promise((resolve) => lookUps.push(resolve));
    const { gateway, scout } = await stage({ webhooks: { allow: LOOPBACK } }, { resolver });
    const creating = scout.request("POST", "/v1/webhooks", { url: at(receiver, "hooks.test") });
    await expect.poll(() => lookUps).toHaveLength(1);
    const deleting = gateway.admin.request("DELETE", "/v1/agents/scout");
    await expect.poll(async () => (await scout.request("GET", "/v1/me")).status).toBe(401);
    lookUps[0](toLoopback());
    await Promise.all([creating, deleting]);
    expect(await (await gateway.agent("scout")).get("/v1/webhooks")).toEqual({ webhooks: [] });
  });

  it("keep a chosen secret sealed, and sign with it after a restart", async () => {
    const key = "a key that the caller has chosen";
    const encoded = Buffer.from(key).toString("base64");
    const { gateway, say, hook, delivered, restart } = await hooked({
      webhook: { secret: `whsec_${encoded}` },
    });
    expect(hook.secret).toBe(`whsec_${encoded}`);
    await restart();
    say("one");
    await expect.poll(delivered).toEqual(["one"]);
    await gateway.stop();
    const files = readdirSync(gateway.dataDir).map((name) =>
      readFileSync(join(gateway.dataDir, name), "latin1"),
    );
    const kept = [...files, ...gateway.logs].join();
    expect([hook.id, encoded, key].filter((text) => kept.includes(text))).toEqual([hook.id]);
  });

  it("refuse bad input, naming the field", async () => {
    const { scout, receiver } = await hooked();
    const { url } = receiver;
    for (const [field, value] of [
      ["url", url.replace("http", "ftp")],
      ["url", at(receiver, "me:password@127.0.0.1")],
      ["secret", "whsec_c2hvcnQ="],
      ["concurrency", 0],
    ]) {
      const { body } = await scout.request("POST", "/v1/webhooks", { url, [field]: value });
      expect(body).toMatchObject({ code: "invalid_request", field });
    }
  });
});

describe("a private address", () => {
  it("is refused at registration, however it is written", async () => {
    const receiver = await startReceiver();
    const { scout } = await stage({}, { resolver: toLoopback });
    for (const host of [
      "127.0.0.1",
      "127.1",
      "2130706433",
      "0x7f.0.0.1",
      "[::ffff:127.0.0.1]",
      "localhost.",
      "hooks.test",
    ]) {
      const { body } = await scout.request("POST", "/v1/webhooks", { url: at(receiver, host) });
      expect(body).toMatchObject({
        status: 400,
        field: "url",
        detail: expect.stringContaining("webhooks.allow"),
      });
    }
  });

  it("is refused as a new url too", async () => {
    const { receiver, patch, shown, restart } = await hooked({ seams: { resolver: toLoopback } });
    await restart({ webhooks: { allow: [] } });
    expect((await patch({ url: at(receiver, "hooks.test") })).body).toMatchObject({
      status: 400,
      field: "url",
    });
    expect((await shown()).url).toBe(receiver.url);
  });

  it("is not dialled for a name that was rebound after registration", async () => {
    const receiver = await startReceiver();
    // Only registration sees the allowed address, and it dials nothing.
    const answers = [[{ address: "127.0.0.2", family: 4 }]];
    const resolver = async () => answers.shift() ?? toLoopback();
    const { scout } = await stage({ webhooks: { allow: ["127.0.0.2"] } }, { resolver });
    const input = { url: at(receiver, "hooks.test"), filter: { types: ["speech.heard"] } };
    const { id } = await scout.post("/v1/webhooks", input);
    expect(await scout.post(`/v1/webhooks/${id}/test`)).toMatchObject({
      outcome: "failed",
      error: expect.stringContaining("private address"),
    });
    expect(receiver.requests).toEqual([]);
  });

  it.each(["127.0.0.1", "hooks.test"])("is checked again when %s is dialled", async (host) => {
    const receiver = await startReceiver();
    const { gateway, scout, say, restart } = await stage(
      { webhooks: { allow: LOOPBACK } },
      { resolver: toLoopback },
    );
    const input = { url: at(receiver, host), filter: { types: ["speech.heard"] } };
    const { secret } = await scout.post("/v1/webhooks", input);
    say("allowed");
    await expect.poll(() => texts(receiver.verified(secret))).toEqual(["allowed"]);
    await restart({ webhooks: { allow: [] } });
    say("no longer");
    await expect.poll(() => gateway.logs.join()).toContain(`${host} is a private address`);
    expect(receiver.requests).toHaveLength(1);
  });
});
