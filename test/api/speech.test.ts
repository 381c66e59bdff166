import { expect, test } from "vitest";
import { WorldgateError } from "../../src/adapter/index.js";
import { heard, hears } from "../support/gateway.js";
import { at, attempt, joinedScriptedWorld, person } from "../support/scripted.js";

async function company() {
  const world = await joinedScriptedWorld();
  const [ada, eve] = [await world.gateway.agent("ada"), await world.gateway.agent("eve")];
  for (const agent of [ada, eve]) await agent.act("w", "join");
  return { ...world, ada, eve };
}

test("long text is split in order, and a failure reports what was said", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const text = "ünïcödé wörds ".repeat(6);
  const { result } = await scout.act("w", "speak", { text });
  expect(script.said.join("")).toBe(text);
  expect(Math.max(...script.said.map((part) => Buffer.byteLength(part)))).toBeLessThanOrEqual(40);
  expect(result.ids).toHaveLength(script.said.length);

  script.hold("speak").release();
  script.fail("speak", new WorldgateError("refused", "Muted."));
  expect((await attempt(scout, "speak", { text })).body.action).toMatchObject({
    status: "failed",
    result: { parts: 1 },
  });
});

test("a whisper reaches only its listener", async () => {
  const { scout, ada, eve } = await company();
  await scout.act("w", "speak", { text: "psst", to: "ada" });
  await scout.act("w", "speak", { text: "marker" });
  expect(await hears(ada, "psst", "addressed=true")).toMatchObject({ agent: "ada", data: { direct: true } });
  expect(await heard(eve)).toEqual(["marker"]);
  expect(await ada.get("/v1/worlds/w/look?format=text")).toContain('whispered: "psst"');
  expect((await eve.get("/v1/worlds/w/look")).speech.map(({ text }) => text)).toEqual(["marker"]);
});

test("mentions take ids or names, and an unclear one says nothing", async () => {
  const { scout, ada, script } = await company();
  script.view.snapshot(
    [person("1", at(1, 1), { name: "Sam" }), person("2", at(2, 2), { name: "Sam" })],
    () => false,
  );
  await scout.act("w", "speak", { text: "hi", mentions: ["@ADA", "body-ada", 2] });
  expect((await hears(ada, "@ada @Sam hi", "addressed=true")).data.mentions).toEqual(["body-ada", "2"]);

  const problem = async (name) => (await attempt(scout, "speak", { text: "x", mentions: [name] })).body;
  expect((await problem("Sam")).detail).toContain('Use an id: "1" (user), "2" (user)');
  expect((await problem("Scuot")).detail).toContain('Did you mean "Scout"?');
  expect(script.said).toHaveLength(1);
});

test("an agent edits its own speech, and never another agent's", async () => {
  const { scout, ada } = await company();
  const { id } = (await scout.act("w", "speak", { text: "Thinking" })).result;
  await scout.act("w", "speak", { text: "Done", replaces: id });
  expect((await attempt(ada, "speak", { text: "Mine", replaces: id })).body).toMatchObject({
    status: 403,
    field: "replaces",
  });
  expect((await attempt(scout, "speak", { text: "x".repeat(41), replaces: id })).status).toBe(413);
  expect((await ada.events("types=speech.edited")).map(({ data }) => data)).toEqual([{ id, text: "Done" }]);
  expect((await ada.get("/v1/worlds/w/look")).speech).toMatchObject([{ id, text: "Done" }]);
});

test("a channel is passed on, and a mistyped one names the nearest", async () => {
  const { scout } = await joinedScriptedWorld();
  await scout.act("w", "speak", { text: "ore for sale", channel: "trade" });
  expect((await hears(scout, "ore for sale", "own=true")).data.channel).toBe("trade");
  expect((await attempt(scout, "speak", { text: "x", channel: "trad" })).body.detail).toContain('"trade"?');
});

test("what the adapter lacks is no capability, and is refused rather than said in public", async () => {
  const driver = { whisper: undefined, edit: undefined, channels: undefined, move: undefined };
  const { scout, script } = await joinedScriptedWorld({ driver });
  expect((await scout.get("/v1/worlds/w")).capabilities).toEqual(["speak", "commands"]);
  for (const extra of [{ to: "Scout" }, { replaces: "1" }, { channel: "local" }]) {
    expect((await attempt(scout, "speak", { text: "secret", ...extra })).body.code).toBe("unsupported");
  }
  expect((await attempt(scout, "move", { to: { x: 1, y: 1 } })).status).toBe(422);
  expect(script.said).toEqual([]);
});
