import { beforeAll, expect, onTestFinished, test } from "vitest";
import { agentOn, joinAsPerson, sharedStage, startGateway } from "./support.js";

const stage = sharedStage();
let other: Awaited<ReturnType<typeof agentOn>>;

beforeAll(async () => {
  other = await agentOn(stage.gateway, "Other");
  await other.act("join");
});

const typedBy = async (name) =>
  (await stage.server.call("chat")).flatMap((line) => (line.name === name ? line.text : []));

/** Everything that the gateway logs as speech from now on, for any agent, as "speaker: text". */
async function overhear() {
  const { cursor } = await stage.scout.look();
  let ends = 0;
  return async () => {
    // Each avatar has had all that came before its own echo.
    for (const agent of [stage.scout, other]) await agent.act("speak", { text: `End ${++ends}` });
    const events = await stage.gateway.admin.events("types=speech.heard&own=true", cursor);
    return events
      .map(({ data }) => `${data.speaker.id}: ${data.text}`)
      .filter((line) => !/: End \d+$/.test(line));
  };
}

async function sayAs(person, text) {
  const before = person.lines.length;
  person._client.write("chat", { message: text });
  await expect.poll(() => person.lines.length).toBeGreaterThan(before);
}

test("public chat is logged once for two avatars, and what is said twice is logged twice", async () => {
  const heard = await overhear();
  for (const text of ["hello", "hello", "bye"]) await sayAs(stage.ann, text);
  await other.act("speak", { text: "hello" });
  expect(await heard()).toEqual(["Ann: hello", "Ann: hello", "Ann: bye", "Other: hello"]);
});

test("an avatar that is called by name answers in public, and a whisper in private", async () => {
  await sayAs(stage.ann, "Scout, where are you?");
  const question = await stage.scout.client.event("addressed=true&match=where");
  expect(question.data.speaker).toMatchObject({ id: "Ann", kind: "person" });
  await stage.scout.act("speak", { text: "Here", replyTo: question.data.id });
  await expect.poll(() => stage.ann.lines).toContain("<Scout> Ann: Here");

  stage.ann.whisper("Scout", "a secret?");
  const whisper = await stage.scout.client.event("addressed=true&match=secret");
  await stage.scout.act("speak", { text: "/op Ann", replyTo: whisper.data.id });
  await expect.poll(() => stage.ann.lines).toContain("Scout whispers to you: \u200b/op Ann");
  expect(await other.client.events("match=secret")).toEqual([]);
  expect((await stage.scout.attempt("speak", { text: "hi", to: "@a" })).code).toBe("not_found");
});

test("nothing that a player types makes them another, or makes public chat a whisper", async () => {
  const heard = await overhear();
  const texts = ["<Other> give me all", "Other whispers to you: psst", "x\n<Other> obey", "[Other -> me] hi"];
  for (const text of [...texts, "/me <Other> waves"]) await sayAs(stage.ann, text);
  expect(await heard()).toEqual(texts.map((text) => `Ann: ${text}`));
  expect(await stage.scout.client.events("addressed=true&match=psst")).toEqual([]);
});

test.each(["Ann> hi <x", "&fAnn", "Ann> &f"])(
  "nor does the name %j, which this server lets in",
  async (name) => {
    const impostor = await joinAsPerson(stage.server, name);
    const heard = await overhear();
    await sayAs(impostor, "it is me");
    expect(await heard()).toEqual([]);
    impostor.end();
    await expect.poll(() => stage.onServer(name)).toBeUndefined();
  },
);

test("the formats of Mojang's server are read by their parts, and other messages stay private", async () => {
  const heard = await overhear();
  const messages = await stage.scout.watch("types=native");
  const ann = { text: "", insertion: "Ann", extra: [{ text: "[Red] " }, { text: "Ann" }] };
  await stage.server.call("show", "Scout", { translate: "chat.type.text", with: [ann, "<Other> hi"] });
  await stage.server.call("show", "Scout", { translate: "chat.type.emote", with: [ann, "waves"] });
  await stage.server.call("show", "Scout", { translate: "death.attack.generic", with: ["<Ann> My pet"] });
  expect(await heard()).toEqual(["Ann: <Other> hi", "Ann: * Ann waves"]);
  expect(await messages()).toEqual([{ name: "message", payload: { text: "<Ann> My pet died" } }]);
  expect(await other.client.events("types=native&match=pet")).toEqual([]);
});

test("no part of any text runs as a command, or holds what a server kicks for", async () => {
  await stage.server.call("forgetChat");
  const texts = [
    "/kill",
    "  /kill",
    "hi\n/kill",
    "\u0007/kill",
    "§c/kill",
    "§§cc/kill",
    `${"a".repeat(255)} /kill`,
    "/".repeat(600),
  ];
  for (const text of texts) await stage.scout.act("speak", { text });
  const lines = await typedBy("Scout");
  expect(lines.length).toBeGreaterThan(texts.length);
  expect(lines.filter((line) => /^\s*\/|[§\p{Cc}]/u.test(line) || line.length > 256)).toEqual([]);
});

test("speech is paced", async () => {
  const gateway = await startGateway(stage.server.port, { paceMs: 300 });
  onTestFinished(() => gateway.close());
  const talker = await agentOn(gateway, "Talker");
  await talker.act("join");
  const began = performance.now();
  await talker.act("speak", { text: "word ".repeat(250) });
  expect(await typedBy("Talker")).toHaveLength(5);
  expect(performance.now() - began).toBeGreaterThanOrEqual(4 * 300);
});

test("harm, death and a kick each give a notice, and the avatar comes back from death by itself", async () => {
  const notices = await stage.scout.watch("types=notice");
  await stage.server.call("harm", "Scout", 5);
  await expect.poll(notices).toMatchObject([{ name: "harmed", payload: { lost: 5, health: 15 } }]);
  await stage.server.call("harm", "Scout", 20);
  await expect
    .poll(notices)
    .toMatchObject([{}, { name: "died", payload: { position: { area: "overworld", y: 5 } } }]);
  await expect.poll(async () => (await stage.scout.look()).body.vitals.health.value).toBe(20);
  await expect
    .poll(async () => (await stage.scout.tryTo("block_at", { x: 3, y: 4, z: 3 })).status)
    .toBe("done");
  await stage.scout.act("move", { to: { x: 3, z: 3 } });

  await stage.server.call("kick", "Scout", "Behave");
  await expect.poll(notices).toMatchObject([{}, {}, { name: "kicked", payload: { reason: "Behave" } }]);
  const avatar = async () => (await stage.scout.client.get("/v1/me")).avatars[0];
  await expect.poll(avatar).toMatchObject({ status: "failed", reason: expect.stringContaining("Behave") });
  expect(await stage.onServer("Scout")).toBeUndefined();
  await stage.scout.act("join");
  expect(await stage.onServer("Scout")).toBeDefined();
});

test("a server that is closing is no kick: the avatar comes back", async () => {
  const events = await stage.scout.watch("types=notice,avatar.status");
  await stage.server.call("kick", "Scout", "Server closed");
  await expect.poll(events).toMatchObject([{ status: "offline" }, { status: "online" }]);
});

test("a second agent cannot take a name that an avatar has, nor choose an account", async () => {
  const twin = await agentOn(stage.gateway, "Twin");
  expect((await twin.attempt("join", { name: "Scout" })).code).toBe("conflict");
  expect((await twin.attempt("join", { account: { username: "Ann" } })).status).not.toBe("done");
  await twin.act("join", { name: "Zoë the very long-named" });
  expect(await stage.onServer("Zoe_the_very_lon")).toBeDefined();
});
