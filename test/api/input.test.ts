import { expect, test } from "vitest";
import { at, attempt, joinedScriptedWorld } from "../support/scripted.js";

const invalid = (field, words) => ({
  status: 400,
  code: "invalid_request",
  field,
  detail: expect.stringContaining(words),
});

test("clean numbers and booleans in quotes are taken, and null is absent", async () => {
  const { scout } = await joinedScriptedWorld();
  const move = await scout.act("w", "move", {
    to: { x: "-2", y: "1.5", area: null },
    dryRun: "false",
    spend: null,
  });
  expect(move.input).toEqual({ to: { x: -2, y: 1.5 }, dryRun: false });
  expect(move.result.position).toEqual(at(-2, 1.5));
  expect((await scout.act("w", "commands/dig", { depth: "3", quietly: "true" })).result).toEqual({
    depth: 3,
    quietly: true,
  });
  expect((await scout.act("w", "commands/dig", { depth: 3, quietly: null })).result).toEqual({ depth: 3 });
  expect((await scout.act("w", "speak", { text: "12" })).input.text).toBe("12");
});

test("nothing unclean becomes a number or a boolean", async () => {
  const { scout, script } = await joinedScriptedWorld();
  for (const x of [" ", "12abc", "0x10", "Infinity", true, [1]]) {
    expect((await attempt(scout, "move", { to: { x, y: 0 } })).body).toMatchObject(
      invalid("to.x", "must be a number"),
    );
  }
  for (const x of [null, "", []]) {
    expect((await attempt(scout, "move", { to: { x, y: 1 } })).body).toMatchObject(
      invalid("to", "{x, y, area?}"),
    );
  }
  expect((await attempt(scout, "commands/dig", { depth: null })).body).toMatchObject(
    invalid("depth", "is required"),
  );
  for (const spend of [" ", "no", 1]) {
    const { body } = await attempt(scout, "move", { to: { x: 1, y: 0 }, spend });
    expect(body).toMatchObject(invalid("spend", "true or false"));
  }
  for (const radius of ["%20", "null", "12abc"]) {
    const { body } = await scout.request("GET", `/v1/worlds/w/look?radius=${radius}`);
    expect(body).toMatchObject(invalid("radius", "must be a number"));
  }
  expect(script.sent).toMatchObject([{ verb: "join" }]);
});

test("an unknown field, parameter, command or world names the nearest", async () => {
  const { scout } = await joinedScriptedWorld();
  const problem = async (verb, body) => (await attempt(scout, verb, body)).body;
  expect(await problem("speak", { text: "hi", reply_to: "1" })).toMatchObject(
    invalid("reply_to", '"replyTo"?'),
  );
  expect(await problem("move", { to: { entiy: "a" } })).toMatchObject(invalid("to.entiy", '"entity"?'));
  expect(await problem("speak?wiat=1", { text: "hi" })).toMatchObject(invalid("wiat", '"wait"?'));
  expect(await problem("commands/dig", { dept: 1 })).toMatchObject(invalid("dept", '"depth"?'));
  expect(await problem("join", '{"__proto__": {}}')).toMatchObject(invalid("__proto__", "not a known field"));
  expect((await problem("commands/digg")).detail).toContain('Did you mean "dig"?');
  expect((await problem("commands/constructor")).code).toBe("not_found");
  expect((await scout.request("GET", "/v1/worlds/x")).body.detail).toContain("Valid worlds: w.");
});

test.each([
  ["POST", "/v1/worlds/w/say", "POST /v1/worlds/{world}/speak"],
  ["POST", "/v1/worlds/w/walk", "POST /v1/worlds/{world}/move"],
  ["POST", "/v1/worlds/w/spaek", "POST /v1/worlds/{world}/speak"],
  ["POST", "/v1/worlds/w/look", "GET /v1/worlds/{world}/look"],
  ["POST", "/v1/worlds/w/listen", "POST /v1/listen"],
])("%s %s is told the route that it meant", async (method, path, meant) => {
  const { scout } = await joinedScriptedWorld();
  const { status, body } = await scout.request(method, path, {});
  expect([status, body.detail]).toEqual([404, expect.stringContaining(`Did you mean ${meant}?`)]);
});

test("a target of the wrong shape is told the forms that it can take", async () => {
  const { scout } = await joinedScriptedWorld();
  const problem = async (body) => (await attempt(scout, "move", body)).body;
  for (const to of ["Ada", [3, 3], { x: 3 }]) {
    expect(await problem({ to })).toMatchObject(invalid("to", "{x, y, area?}, {area} or {entity}"));
  }
  expect(await problem({})).toMatchObject(invalid("to", "is required"));
});

test("a body that is not one JSON object gets a problem that names the cause without quoting it", async () => {
  const { scout } = await joinedScriptedWorld();
  const cases = [
    ['{"name": "a"', "not valid JSON"],
    ['{"account": {"password": hunter2}}', "not valid JSON"],
    ["hunter2", "not valid JSON"],
    ["[]", "must be an object"],
    ["null", "must be an object"],
    [`{"options": ${"[".repeat(50_000)}${"]".repeat(50_000)}}`, "nested more than 32"],
  ];
  for (const [sent, cause] of cases) {
    const { status, body } = await attempt(scout, "join", sent);
    expect([status, body.detail]).toEqual([400, expect.stringContaining(cause)]);
    expect(body.detail).not.toContain("hunter2");
  }
  expect((await attempt(scout, "join", "")).status).toBe(200);
});

test.each([
  ["with", (text) => text],
  ["without", (text) => new Blob([text]).stream()],
])("an oversized body %s a content-length is refused, naming the limit", async (_how, toBody) => {
  const { gateway, scout } = await joinedScriptedWorld();
  const reply = await fetch(`${gateway.url}/v1/worlds/w/speak`, {
    method: "POST",
    headers: { authorization: `Bearer ${scout.key}` },
    body: toBody(JSON.stringify({ text: "x".repeat(300_000) })),
    duplex: "half",
  });
  expect(await reply.json()).toMatchObject({
    status: 413,
    code: "too_large",
    detail: expect.stringContaining("256 KB"),
  });
  expect((await scout.act("w", "speak", { text: "shorter" })).status).toBe("done");
});

test("an unknown route or method suggests the right one", async () => {
  const { scout } = await joinedScriptedWorld();
  for (const [method, path] of [
    ["GET", "/v1/worlds/w/speak"],
    ["POST", "/v1/worlds/w/speek"],
  ]) {
    const { body } = await scout.request(method, path);
    expect(body).toMatchObject({
      status: 404,
      detail: expect.stringContaining("POST /v1/worlds/{world}/speak"),
    });
  }
});
