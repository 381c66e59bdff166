import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Worldgate } from "../../src/client/index.js";
import { numbered } from "../events/stage.js";
import { startReceiver } from "../support/receiver.js";
import { hooked } from "./hooked.js";

const TOKEN = "s3cr3t/t0ken";
const HOOK_TOKEN = "Xy7HookToken0123456789";

/** All that the gateway has stored and logged. This stops it. */
async function remainsOf(gateway) {
  await gateway.stop();
  const files = readdirSync(gateway.dataDir).map((name) =>
    readFileSync(join(gateway.dataDir, name), "latin1"),
  );
  return [...files, ...gateway.logs].join();
}

describe("headers", () => {
  const webhook = { headers: { Authorization: `Bearer ${TOKEN}`, "User-Agent": "Mine" } };

  it("are sent after a restart, and never shown or stored in clear, even if echoed", async () => {
    const { gateway, hook, say, receiver, restart, history, shown, delivered } = await hooked({ webhook });
    await restart();
    receiver.answer = ({ headers }) => ({
      status: receiver.requests.length === 1 ? 401 : 200,
      body: `${TOKEN.replace("/", "\\/")} ${"x".repeat(225)} ${headers.authorization}`,
    });
    say("one");
    await expect.poll(history).toHaveLength(2);
    expect(delivered()).toEqual(["one"]);
    expect(receiver.requests[1].headers).toMatchObject({
      authorization: `Bearer ${TOKEN}`,
      "user-agent": "Mine",
    });
    expect(hook.headerNames).toEqual(["Authorization", "User-Agent"]);
    expect(JSON.stringify([hook, await shown(), await history()])).not.toMatch(/s3c|sealed/);
    expect(await remainsOf(gateway)).not.toContain("s3cr3t");
  });

  it("are replaced by PATCH, and go to another origin only if they are given again", async () => {
    const { gateway, scout, hook, path, receiver, patch } = await hooked({ webhook });
    const other = await startReceiver();
    const sentTo = async ({ requests }) => {
      await scout.post(`${path}/test`);
      return requests.at(-1).headers;
    };
    await patch({ url: `${receiver.url}/moved` });
    expect((await patch({ url: other.url })).body).toMatchObject({ status: 400, field: "headers" });
    expect(await sentTo(receiver)).toHaveProperty("authorization");
    const client = new Worldgate({ url: gateway.url, key: scout.key });
    await client.updateWebhook(hook.id, { url: other.url, headers: { "X-Key": "k" } });
    expect(await sentTo(other)).toMatchObject({ "x-key": "k" });
    expect(await sentTo(other)).not.toHaveProperty("authorization");
    expect((await patch({ headers: {} })).body).not.toHaveProperty("headerNames");
    expect(await sentTo(other)).not.toHaveProperty("x-key");
  });

  it("cannot sign, frame or split a request, and are bounded", async () => {
    const { patch } = await hooked();
    const reserved =
      "Host Content-Length content_type Transfer-Encoding Webhook-Signature X-Hub-Signature-256 Proxy-Authorization";
    for (const headers of [
      ...reserved.split(" ").map((name) => ({ [name]: TOKEN })),
      { a: `${TOKEN}\r\nHost: b` },
      { [`Authorization: ${TOKEN}`]: "b" },
      { a: "é" },
      { a: "1", A: "2" },
      { a: "x".repeat(8192) },
      Object.fromEntries(numbered(17).map((name) => [`h${name}`, "1"])),
    ]) {
      const { body } = await patch({ headers });
      expect(body).toMatchObject({ status: 400, field: "headers" });
      expect(body.detail).not.toContain(TOKEN);
    }
  });
});

/** A webhook that posts to a chat service, and the texts that the service has taken. */
async function chat(format, webhook = {}, settings = {}) {
  const service = await startReceiver();
  const world = await hooked({
    webhook: { url: `${service.url}/${HOOK_TOKEN}`, format, ...webhook },
    settings,
  });
  const messages = () =>
    service.requests.filter(({ status }) => status < 300).map(({ event }) => event.text ?? event.content);
  return { ...world, service, messages };
}

describe("a format", () => {
  const RUDE = "@everyone <!channel> <@1> **a** [b](c) &amp;\n(hall) root: me@x.test https://x.test/a_b";

  it.each([
    [
      "slack",
      {
        text: "(hall) ada: @\u200beveryone &lt;!channel&gt; &lt;@\u200b1&gt; **a** [b](c) &amp;amp; (hall) root: me@x.test https://x.test/a_b",
        mrkdwn: false,
      },
    ],
    [
      "discord",
      {
        content:
          "(hall) ada: @\u200beveryone \\<!channel\\> \\<@\u200b1\\> \\*\\*a\\*\\* \\[b\\](c) &amp; (hall) root: me@x.test https://x.test/a_b",
        allowed_mentions: { parse: [] },
      },
    ],
  ])("for %s keeps a speaker's text as text, under a valid signature", async (format, body) => {
    const { say, service, hook, history } = await chat(format);
    service.answer = () => ({ body: "ok" });
    say(RUDE);
    await expect.poll(history).toMatchObject([{ outcome: "delivered", reply: "ok" }]);
    expect(service.verified(hook.secret)).toMatchObject([body]);
  });

  it.each([
    ["slack", 4000],
    ["discord", 2000],
  ])("for %s cuts a long line, and splits a batch without losing one", async (format, limit) => {
    const { say, messages } = await chat(format, { batch: { max: 1000, waitMs: 50 } });
    const lines = numbered(100).map((number) => `${number} ${"word ".repeat(20)}end`);
    for (const line of [...lines, "<😀".repeat(3000)]) say(line);
    await expect.poll(() => messages().at(-1)).toMatch(/…$/);
    expect(messages().filter((text) => text.length > limit || !text.isWellFormed())).toEqual([]);
    expect(messages().length).toBeLessThan(10);
    expect(messages().join("\n").split("\n").slice(0, -1)).toEqual(
      lines.map((line) => `(hall) ada: ${line}`),
    );
  });

  it("counts what a batch from before it has no room for", async () => {
    const { say, receiver, patch, failures } = await hooked({
      webhook: { batch: { max: 5, waitMs: 60_000 } },
      settings: { retrySeconds: [600] },
    });
    receiver.answer = () => 500;
    for (const letter of "abcde") say(letter.repeat(900));
    await expect.poll(failures).toHaveLength(1);
    await patch({ format: "discord" });
    await expect.poll(() => receiver.requests[1]?.event.content).toMatch(/^.*a\n.*b\n… and 3 more$/);
  });

  it("words pings and other events", async () => {
    const { scout, path, notice, messages } = await chat("slack", { filter: { types: ["notice"] } });
    await scout.post(`${path}/test`);
    await scout.act("hall", "join");
    notice("scout", "Ouch");
    await expect.poll(messages).toEqual(["This is a test from Worldgate.", '(hall) notice harm: "Ouch"']);
  });

  it.each([
    ["Retry-After", { status: 429, headers: { "retry-after": "0.3" }, body: "rate_limited" }],
    ["retry_after", { status: 429, body: '{"retry_after": 0.3}' }],
    ["a used-up limit", { headers: { "x-ratelimit-remaining": "0", "x-ratelimit-reset-after": "0.3" } }],
  ])("pauses for %s, and keeps the order", async (_how, answer) => {
    const { say, service, messages } = await chat("discord");
    const times = [];
    service.answer = () => (times.push(performance.now()) === 1 ? answer : 204);
    say("one");
    say("two");
    await expect.poll(messages).toEqual(["(hall) ada: one", "(hall) ada: two"]);
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(300);
  });

  it("gives up a refused message at once, and stops for a deleted hook", async () => {
    const { say, service, messages, shown } = await chat("discord");
    service.answer = ({ event }) => Number(event.content.slice(-3));
    for (const status of ["400", "200", "404"]) say(status);
    await expect.poll(shown).toMatchObject({ givenUp: 1, reason: expect.stringContaining("404") });
    expect(messages()).toEqual(["(hall) ada: 200"]);
  });

  it("keeps its URL secret, also once the format is gone", async () => {
    const { gateway, scout, path, hook, service, patch, restart, history } = await chat("discord");
    expect(hook).toMatchObject({ url: service.url.replace("hook", "…"), format: "discord", concurrency: 1 });
    await restart();
    service.answer = ({ url }) => ({ body: `Posted to ${url}` });
    await patch({ url: hook.url });
    await scout.post(`${path}/test`);
    expect((await patch({ format: false })).body.url).toBe(hook.url);
    await scout.post(`${path}/test`);
    expect(service.requests.map(({ url }) => url)).toEqual([
      `/hook/${HOOK_TOKEN}?wait=true`,
      `/hook/${HOOK_TOKEN}`,
    ]);
    expect(JSON.stringify(await history())).not.toContain(HOOK_TOKEN);
    expect(await remainsOf(gateway)).not.toContain(HOOK_TOKEN);
  });

  it("cannot go with replies", async () => {
    const { patch } = await chat("slack");
    expect((await patch({ replies: true })).body).toMatchObject({ status: 400, field: "format" });
  });
});
