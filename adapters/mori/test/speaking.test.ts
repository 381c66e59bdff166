import { existsSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { available, dataFile } from "../../../test/support/needs.js";
import { decodeSay } from "../simulator/lua.js";
import { luaString } from "../speech.js";
import { attempt, holdWalk, IMPATIENT, joined, orders, speech } from "./support.js";

const VECTORS = dataFile("mori/lua-quoting.json");
const say = (client, text, more = {}) => attempt(client, "speak", { text, ...more });

test.runIf(available("../shared/data", existsSync(VECTORS)))("escapes match those run in Lua", async () => {
  const { sim, scout } = await joined();
  const vectors = JSON.parse(readFileSync(VECTORS, "utf8"));
  expect(vectors).toHaveLength(11);
  for (const { text, literal } of vectors) {
    const content = `getBot():say(${literal})`;
    expect(luaString(text)).toBe(literal);
    expect(decodeSay(content)).toBe(text);
    const { code } = await say(scout, text);
    if (/\p{Cc}/u.test(text)) expect(code).toBe("invalid_request");
    else expect(orders(sim).at(-1)).toEqual({ type: "run_script", content });
  }
  expect(orders(sim)).toHaveLength(8);
});

test("any text becomes escapes alone, and decodes to itself", () => {
  const roundTrips = (text) => decodeSay(`getBot():say(${luaString(text)})`) === text;
  fc.assert(fc.property(fc.string({ unit: "binary" }), roundTrips), { seed: 4 });
});

test.each([
  'getBot():say("hi")',
  'getBot():say("\\104") print("\\105")',
  'getBot():say("\\104");',
  'getBot():say("\\10")',
  'getBot():say("\\256")',
  'getBot():say("\\195")',
  'getBot():say(")',
  'print("\\104")',
])("the simulator refuses the script %s", (script) => {
  expect(decodeSay(script)).toBeUndefined();
});

test("packet syntax and game commands are refused before any of the text is said", async () => {
  const { sim, scout } = await joined();
  const commands = ["/help", "  /help", "`4/help", "`` `w /help", "`/help", "\u200b/help"];
  const afterSplit = [`${"a".repeat(120)}/help`, `${"a".repeat(118)} /help`];
  for (const text of ["a|b", "a\nb", "a\rb", "a\u0000b", "a\u007fb", "```", ...commands, ...afterSplit]) {
    expect(await say(scout, text), text).toMatchObject({ code: "invalid_request", field: "text" });
  }
  expect((await say(scout, "Hi", { area: "GARDEN" })).field).toBe("area");
  expect((await say(scout, "Hi", { to: "Alice" })).code).toBe("unsupported");
  expect(orders(sim)).toEqual([]);
});

test("backticks are removed, and the result names the echo", async () => {
  const { game, scout } = await joined();
  const { result } = await say(scout, "Use `look` and/or move");
  expect(game.said).toEqual(["Use look and/or move"]);
  expect(await speech(scout, "own=true")).toMatchObject([{ id: result.id, speaker: { agent: "scout" } }]);
});

test("speech waits for the walk, and goes one script at a time", async () => {
  const { sim, game, bot, scout } = await joined();
  const walk = holdWalk(bot, 5);
  await attempt(scout, "move?wait=0", { to: { x: 8, y: 5 } });
  await walk.reached;
  for (const text of ["One", "Two"]) {
    expect((await attempt(scout, "speak?wait=0", { text })).status).toBe("queued");
  }
  expect(orders(sim)).toHaveLength(1);
  walk.release();
  await say(scout, "Three");
  expect(game.said).toEqual(["One", "Two", "Three"]);
});

test("a line with no echo is unknown, and a Lua error is a refusal that quotes nothing", async () => {
  const { sim, bot, gateway, scout } = await joined(IMPATIENT);
  bot.scripts = "vanish";
  expect((await say(scout, "One")).code).toBe("outcome_unknown");
  bot.scripts = "fail";
  const failure = await say(scout, "Two");
  expect(failure.code).toBe("refused");
  expect(JSON.stringify([failure, gateway.logs])).not.toContain(bot.loginToken);
  expect(orders(sim)).toHaveLength(2);
});

test("an echo makes up for a lost reply", async () => {
  const { sim, game, scout } = await joined();
  sim.server.loseNextReply("POST /bots/0/cmd");
  expect((await say(scout, "Once")).status).toBe("done");
  expect(game.said).toEqual(["Once"]);
});
