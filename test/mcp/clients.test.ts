import { expect, test } from "vitest";
import { defineCommand, z } from "../../src/adapter/index.js";
import { bearer } from "../safety/support.js";
import { attempt, joinedScriptedWorld, person } from "../support/scripted.js";
import { overHttp } from "./support.js";

const N8N = { toolCallId: "call_1", sessionId: "s", action: "sendMessage", chatInput: "hi", tool: "speak" };

function post({ url }, client, { accept, query = "", name = "me", given = {} }) {
  return fetch(`${url}/mcp${query}`, {
    method: "POST",
    headers: { ...bearer(client), "content-type": "application/json", accept },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params: { name, arguments: given } }),
  });
}

test.each([
  ["application/json", "application/json"],
  ["*/*", "application/json"],
  ["", "application/json"],
  ["text/event-stream", "text/event-stream"],
  ["Application/JSON; q=0.9, Text/Event-Stream", "text/event-stream"],
])("Accept: %j gets %s", async (accept, type) => {
  const { gateway, scout } = await joinedScriptedWorld();
  const response = await post(gateway, scout, { accept });
  expect([response.status, response.headers.get("content-type")]).toEqual([
    200,
    expect.stringContaining(type),
  ]);
  const { result } = JSON.parse(/{.*}/.exec(await response.text())[0]);
  expect(result.structuredContent).toMatchObject({ id: "scout", text: result.content[0].text });
});

test("with results=text a result is text alone, and listen is the text one", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const call = async (name, given) =>
    (
      await (
        await post(gateway, scout, { accept: "application/json", query: "?results=text", name, given })
      ).json()
    ).result;
  const heard = call("listen", { wait: 20 });
  await call("plan", { world: "w", steps: [{ speak: { text: "Hello" } }] });
  const { id } = script.say(person("ann"), "Hi");
  expect(await heard).toEqual({
    content: [{ type: "text", text: `[w] "ann" [id ann] said: "Hi" (speech ${id})` }],
  });
  expect(await call("look", { world: "nowhere" })).toEqual({ content: [expect.anything()], isError: true });
});

test("cancelling waits for the action to stop", async () => {
  const move = (_session, _request, { signal }) =>
    new Promise((_resolve, reject) =>
      signal.addEventListener("abort", () => setImmediate(reject, signal.reason)),
    );
  const { gateway, scout } = await joinedScriptedWorld({ driver: { move } });
  const { call } = await overHttp(gateway, scout);
  const { data } = await call("move", { world: "w", to: { x: 1, y: 1 }, wait: 0 });
  expect(await call("action", { id: data.id, cancel: true })).toMatchObject({
    isError: false,
    data: { status: "cancelled" },
  });
});

test("JSON in strings, blanks and n8n's fields are taken, over MCP and REST", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const { call } = await overHttp(gateway, scout);
  const calls = [
    ["move", { to: '{"x":"1","y":0,"area":""}', dryRun: "" }],
    ["speak", { text: "hi", to: "", mentions: [], replyTo: "", ...N8N }],
    ["speak", { text: '{"a":1}', mentions: "[]" }],
    ["plan", { steps: '[{"command":"dig","input":"{\\"depth\\":1}","times":""}]' }],
    ["join", { at: { x: "", y: "", area: "" }, name: "" }],
  ];
  for (const [verb, body] of calls) {
    expect((await attempt(scout, verb, body)).body).toMatchObject({ status: "done" });
    expect((await call(verb, { world: "w", wait: "", ...body })).data).toMatchObject({ status: "done" });
  }
  expect(script.said).toEqual(["hi", "hi", '{"a":1}', '{"a":1}']);
  expect((await scout.request("GET", "/v1/events?after=&types=&limit=")).status).toBe(200);
});

test.each([
  ["speak", { text: "secret", private: true }, "private"],
  ["speak", { text: "secret", action: "whisper" }, "action"],
  ["speak", { text: "" }, "text"],
  ["move", { to: { x: "", y: "" } }, "to"],
  ["move", { to: { x: 1, y: "" } }, "to"],
  ["move", { to: '{"x":1,' }, "to"],
  ["move", { to: { x: 1, y: 1, toolCallId: "c" } }, "to.toolCallId"],
  ["commands/dig", { depth: "" }, "depth"],
  ["join", { options: `${'{"a":'.repeat(40)}1${"}".repeat(40)}` }, "options"],
])("%s %j is still refused", async (verb, body, field) => {
  const { scout } = await joinedScriptedWorld();
  expect((await attempt(scout, verb, body)).body).toMatchObject({ code: "invalid_request", field });
});

test("a blank never widens a grant", async () => {
  const { gateway } = await joinedScriptedWorld();
  const create = async (id, worlds) =>
    (await gateway.admin.request("POST", "/v1/agents", { id, name: "", worlds })).body;
  expect(await create("a", [])).toMatchObject({ worlds: [] });
  expect(await create("b", "[]")).toMatchObject({ worlds: [] });
  expect(await create("c", "")).toMatchObject({ code: "invalid_request" });
  const change = async (worlds) =>
    (await gateway.admin.request("PATCH", "/v1/agents/scout", { worlds })).body;
  expect(await change("")).toMatchObject({ code: "invalid_request" });
  expect(await change('["w"]')).toMatchObject({ worlds: ["w"] });
  expect(await change([])).toMatchObject({ worlds: [] });
});

test("a blank never widens a webhook to every world", async () => {
  const { gateway, scout } = await joinedScriptedWorld();
  await gateway.restart({
    worlds: { w: { adapter: "scripted" } },
    webhooks: { allow: ["127.0.0.1"] },
  });
  const hook = { url: `${gateway.url}/nowhere`, filter: { worlds: ["w"], types: ["notice"] } };
  const { id } = await scout.post("/v1/webhooks", hook);
  for (const filter of [{ worlds: [] }, { worlds: "" }, { worlds: "[]", types: ["notice"] }]) {
    const replies = [
      await scout.request("POST", "/v1/webhooks", { ...hook, filter }),
      await scout.request("PATCH", `/v1/webhooks/${id}`, { filter }),
    ];
    expect(replies.map(({ body }) => body.field)).toEqual(["filter.worlds", "filter.worlds"]);
  }
});

test("a password inside a JSON string reaches the command, and not the journal or the log", async () => {
  const received = [];
  const login = defineCommand({
    description: "Log in",
    input: z.strictObject({ auth: z.strictObject({ user: z.string(), password: z.string() }) }),
    run: async (_session, { auth }) => void received.push(auth.password),
  });
  const { scout } = await joinedScriptedWorld({ driver: { commands: { login } } });
  const input = { auth: JSON.stringify({ user: "ann", password: "hunter2" }) };
  const action = await scout.act("w", "commands/login", input);
  expect(action.input).toEqual({ auth: '{"user":"ann","password":"[redacted]"}' });
  await scout.act("w", "plan", { steps: [{ command: "login", input: JSON.stringify(input) }] });
  expect(received).toEqual(["hunter2", "hunter2"]);
  const stored = JSON.stringify([await scout.get("/v1/actions"), await scout.get("/v1/events?after=start")]);
  expect(stored.match(/\[redacted]/g)).toHaveLength(4);
  expect(stored).not.toContain("hunter2");
});

test("a blank that means something to a command reaches it", async () => {
  const input = z.strictObject({
    note: z.string().optional(),
    tags: z.array(z.string()).optional(),
    count: z.int().optional(),
  });
  const edit = defineCommand({ description: "Edit", input, run: async (_session, given) => given });
  const { scout } = await joinedScriptedWorld({ driver: { commands: { edit } } });
  const { result } = await scout.act("w", "commands/edit", {
    note: "",
    tags: [],
    count: "",
    toolCallId: "c",
  });
  expect(result).toEqual({ note: "", tags: [] });
});
