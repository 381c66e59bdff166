import { join } from "node:path";
import Database from "better-sqlite3";
import { expect, test } from "vitest";
import { WorldgateError } from "../../src/adapter/index.js";
import { hears } from "../support/gateway.js";
import { attempt, joinedScriptedWorld, person, storeBytes } from "../support/scripted.js";

// Neither is in sight.
const ann = person("ann", undefined, { name: "Ann" });
const bob = person("bob", undefined, { name: "Bob" });

const reply = (client, { id }, fields = {}) =>
  client.act("w", "speak", { text: "yes", replyTo: id, ...fields });
const places = ({ sent }) =>
  sent.filter(({ verb }) => verb === "speak").map(({ text, area, channel }) => [text, area, channel]);

test("a reply to a whisper is whispered, whatever area and channel say", async () => {
  const { scout, script } = await joinedScriptedWorld();
  script.view.put(bob);
  const question = script.whisper(ann, "psst");
  await reply(scout, question);
  await reply(scout, question, { area: "main", channel: "private" });
  await reply(scout, question, { to: "ann" });
  await reply(scout, question, { to: "Bob" });
  expect(script.whispered.map(([to]) => to)).toEqual(["ann", "ann", "ann", "bob"]);
  expect(script.said).toEqual([]);
});

test("a reply to one's own whisper goes to the same listener", async () => {
  const { scout, script } = await joinedScriptedWorld();
  script.view.put(bob);
  await reply(scout, (await scout.act("w", "speak", { text: "one", to: "Bob" })).result);
  expect(script.whispered).toEqual([
    ["bob", "one"],
    ["bob", "yes"],
  ]);
  const { id } = script.whisper(script.view.get("body-scout"), "sent from another client");
  expect((await attempt(scout, "speak", { text: "x", replyTo: id })).body.field).toBe("to");
});

test("where it cannot be private it is refused, as an edit too", async () => {
  const mute = await joinedScriptedWorld({ driver: { whisper: undefined } });
  const { body } = await attempt(mute.scout, "speak", {
    text: "x",
    replyTo: mute.script.whisper(ann, "psst").id,
  });
  expect(body).toMatchObject({ code: "unsupported", detail: expect.stringContaining('leave out "replyTo"') });
  expect(mute.script.said).toEqual([]);

  const { scout, script } = await joinedScriptedWorld();
  const replaces = (await scout.act("w", "speak", { text: "Thinking" })).result.id;
  const edit = { text: "secret", replaces, replyTo: script.whisper(ann, "psst").id };
  expect((await attempt(scout, "speak", edit)).body.field).toBe("replaces");
});

test("it stays private after a flood, a leave and a restart, and is forgotten with the agent", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const question = script.whisper(ann, "psst");
  for (let n = 0; n < 11_000; n++) script.say(bob, "noise", {}, script.avatars.scout.view);
  const latest = script.say(bob, "anyone?", { channel: "trade" });
  await scout.act("w", "leave");
  await scout.act("w", "join");
  await reply(scout, question);
  await gateway.restart();
  await reply(scout, question);
  await reply(scout, latest);
  expect(script.whispered.map(([to]) => to)).toEqual(["ann", "ann"]);
  expect(places(script)).toEqual([["@Bob yes", undefined, "trade"]]);

  await gateway.admin.request("DELETE", "/v1/agents/scout");
  const namesake = await gateway.agent("scout");
  await namesake.act("w", "join");
  await reply(namesake, question);
  expect(script.whispered).toHaveLength(2);
});

test("a whisper that a release without the speech index logged is still answered in private", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const question = script.whisper(ann, "psst");
  await scout.act("w", "leave");
  await gateway.stop();
  expect(storeBytes(gateway)).toContain("speech-index");
  const db = new Database(join(gateway.dataDir, "worldgate.db"));
  db.exec("DELETE FROM records WHERE collection LIKE 'speech-index%'");
  db.close();
  await gateway.restart();
  await scout.act("w", "join");
  await reply(scout, question);
  expect(script.whispered).toEqual([["ann", "yes"]]);
});

test("a reply to someone called everyone pings no room", async () => {
  const { scout, script } = await joinedScriptedWorld();
  await reply(scout, script.say(person("eve", undefined, { name: "Everyone" }), "hi"));
  expect(script.said).toEqual(["yes"]);
});

test("any other reply goes where that was said, and mentions the speaker once", async () => {
  const { scout, script } = await joinedScriptedWorld();
  script.view.put(ann);
  const question = script.say(ann, "ore?", { area: "yard", channel: "trade" });
  await reply(scout, question);
  await reply(scout, question, { mentions: ["Ann"], area: "yard" });
  await reply(scout, question, { area: "main" });
  await reply(scout, question, { channel: "local" });
  const own = (await reply(scout, { id: "never-heard" })).result;
  await reply(scout, own);
  expect(places(script)).toEqual([
    ["@Ann yes", "yard", "trade"],
    ["@Ann yes", "yard", "trade"],
    ["@Ann yes", "main", undefined],
    ["@Ann yes", undefined, "local"],
    ["yes", undefined, undefined],
    ["yes", undefined, undefined],
  ]);
  expect((await hears(scout, "@Ann yes", "own=true")).data.replyTo).toBe(question.id);
});

test("where the world has threads, a reply is threaded and mentions nobody", async () => {
  const utterances = [];
  const speak = async (_avatar, utterance) => ({ id: `own-${utterances.push(utterance)}` });
  const { scout, script } = await joinedScriptedWorld({ driver: { threads: true, speak } });
  const { id } = script.say(ann, "well?", { area: "yard" });
  await reply(scout, { id });
  await reply(scout, { id: "never-heard" });
  expect(utterances).toMatchObject([
    { text: "yes", replyTo: id, area: "yard", mentions: [] },
    { text: "yes", replyTo: "never-heard", area: undefined },
  ]);
});

test("a channel that can only be heard is refused, with the ways to answer", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const { id } = script.say(ann, "mayday", { channel: "emergency" });
  const { body } = await attempt(scout, "speak", { text: "coming", replyTo: id });
  expect(body.detail).toContain('Choose a "channel" (local, trade), or whisper with "to"');
  expect(script.said).toEqual([]);
});

test("someone whom the world cannot mention is still answered", async () => {
  const compose = (text, mentions) => {
    if (mentions.length > 0) throw new WorldgateError("invalid_request", "No such name.");
    return text;
  };
  const { scout, script } = await joinedScriptedWorld({ driver: { compose } });
  await reply(scout, script.say(ann, "well?"));
  expect(script.said).toEqual(["yes"]);
});
