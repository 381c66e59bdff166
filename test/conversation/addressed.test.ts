import { expect, test } from "vitest";
import { overHttp } from "../mcp/support.js";
import { heard, hears } from "../support/gateway.js";
import { at, joinedScriptedWorld, person } from "../support/scripted.js";

const ann = person("ann", at(1, 1), { name: "Ann" });

test("a name addresses an agent after @ or at the start, though the adapter reports no mention", async () => {
  const { scout, script } = await joinedScriptedWorld();
  script.view.put(person("master", at(2, 2), { name: "Scout Master" }));
  const toScout = [
    "Scout, are you there?",
    "scout: hi",
    "hey @Scout",
    "交给@scout 处理",
    "\x02Scout\x02: hi",
  ];
  const others = [
    "Scouts, assemble",
    "ask Scout",
    "@Scout Master, hi",
    "https://x.example/@scout/1",
    "`@scout`",
  ];
  for (const text of [...others, ...toScout]) script.say(ann, text);
  await hears(scout, toScout.at(-1));
  expect(await heard(scout, "addressed=true")).toEqual(toScout);
  expect((await hears(scout, "hey @Scout")).data.mentions).toEqual(["body-scout"]);
});

test("a reply to the agent's speech addresses it, also after a restart", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const mine = (await scout.act("w", "speak", { text: "Lunch?" })).result.id;
  const hers = script.say(ann, "Tea?").id;
  await gateway.restart();
  await expect.poll(async () => (await scout.get("/v1/me")).avatars[0].status).toBe("online");
  script.say(ann, "not to you", { replyTo: hers });
  script.say(ann, "yes", { replyTo: mine });
  script.say(ann, "in her thread", { replyTo: hers, follows: mine });
  await hears(scout, "in her thread");
  expect(await heard(scout, "addressed=true")).toEqual(["yes", "in her thread"]);
});

test("a notice is private, and passes addressed only when types names it", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const other = await gateway.agent("other");
  script.avatars.scout.addSecret("hunter2-token");
  script.avatars.scout.view.notice("harm", "Hit by hunter2-token", { damage: 3 });
  expect(() => script.view.notice("harm", "for everyone")).toThrow("avatar's view");
  const { data } = await scout.event("types=notice&addressed=true");
  expect(data).toMatchObject({ name: "harm", payload: { damage: 3 } });
  expect(data.text).not.toContain("hunter2");
  expect(await scout.events("addressed=true")).toEqual([]);
  expect(await scout.events("addressed=true&types=*")).toEqual([]);
  expect(await other.events("types=notice")).toEqual([]);
});

test("plain is there when it differs, and is what a model reads", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  script.say(ann, "as it is", { plain: "as it is" });
  script.say(ann, "\x0303Hello\x03");
  const { id } = script.say(ann, "@**Bob** hi", { plain: "@Bob hi" });
  script.view.editSpeech(id, "@**Bob** bye", "@Bob bye");
  await scout.event("types=speech.edited");
  expect((await scout.events("types=speech.*")).map(({ data }) => [data.text, data.plain])).toEqual([
    ["as it is", undefined],
    ["\x0303Hello\x03", "Hello"],
    ["@**Bob** hi", "@Bob hi"],
    ["@**Bob** bye", "@Bob bye"],
  ]);
  const { call } = await overHttp(gateway, scout);
  for (const text of [await scout.get("/v1/worlds/w/look?format=text"), (await call("listen")).text]) {
    expect(text).toMatch(/"Hello".*"@Bob bye"/s);
    expect(text).not.toMatch(/\*\*|u0003/);
  }
});
