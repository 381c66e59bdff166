import { expect, onTestFinished, test } from "vitest";
import { Bot } from "worldgate/client";
import { WorldgateError } from "../../src/model/errors.js";
import { at, person } from "../support/scripted.js";
import { connected } from "./connect.js";

const ann = person("ann", at(1, 1));
const MENTION = { mentions: ["body-scout"] };

/** Runs a bot until the test ends, and waits for its avatar. */
async function running(world, setUp, options = {}) {
  const errors = [];
  const controller = new AbortController();
  const bot = new Bot(world.client, { onError: (error) => errors.push(error), ...options });
  setUp(bot);
  const joins = async () => (await world.scout.get("/v1/actions?kind=join&status=done")).actions.length;
  const before = await joins();
  const ended = bot.run({ signal: controller.signal }).catch((error) => error);
  const stop = () => {
    controller.abort();
    return ended;
  };
  onTestFinished(stop);
  await expect.poll(joins).toBe(before + 1);
  world.script.view.put(ann);
  return { errors, stop, ended };
}

/** The input of each finished `speak`, oldest first. */
async function spoken({ scout }) {
  const { actions } = await scout.get("/v1/actions?kind=speak&status=done");
  return actions.map(({ input }) => input).reverse();
}
const texts = async (world) => (await spoken(world)).map(({ text }) => text);
const echo = (bot) => bot.command("echo", "says it back", ({ args }) => `<${args}>`);

function whisper({ script }, text) {
  script.say(ann, text, { direct: true }, script.avatars.scout.view);
}

test("a command is triggered after any mention syntax, or inline, and by nothing else", async () => {
  const world = await connected();
  await running(world, echo, { name: "Dr. Scout (2)", concurrency: 1 });
  const fronts = [
    "@Dr. Scout (2)",
    "@**Dr. Scout (2)**",
    "dr. scout (2):",
    "<@U123>",
    "@body-scout,",
    "@Ann Lee @Dr. Scout (2)",
  ];
  for (const [index, front] of fronts.entries()) world.script.say(ann, `${front} /ECHO  ${index} `, MENTION);
  world.script.say(ann, "/echo not addressed");
  world.script.say(ann, "@Dr. Scout (2) what does /echo do?", MENTION);
  world.script.say(ann, "@Dr. Scout (2) /echo/path", MENTION);
  world.script.say(ann, "{bot:unknown} {bot:constructor} {bot:echoes}");
  world.script.say(ann, `Well, {bot:echo a\nb} and ${"{bot:echo}".repeat(9)}`);
  world.script.say(ann, "{bot:echo end}");
  const expected = [
    ...fronts.map((_front, index) => `<${index}>`),
    "<a\nb>",
    "<>",
    "<>",
    "<>",
    "<>",
    "<end>",
  ];
  await expect.poll(() => texts(world)).toEqual(expected);
});

test("help is generated, and an unknown command points to it", async () => {
  const world = await connected();
  await running(world, (bot) => echo(bot).command("quiet", () => {}), { concurrency: 1 });
  for (const name of ["quiet", "nope", "help"]) world.script.say(ann, `@Scout /${name}`, MENTION);
  await expect
    .poll(() => texts(world))
    .toEqual([
      'I have no command "nope". Try "/help".',
      expect.stringContaining("Commands: help (lists these), echo (says it back), quiet."),
    ]);
  expect(() => new Bot(world.client).command("/two words", () => {})).toThrow("cannot be a command");
});

test("a whisper is answered privately, and other speech where it was said", async () => {
  const world = await connected({ driver: { whisper: async () => ({}) } });
  await running(world, echo, { concurrency: 1 });
  whisper(world, "/echo psst");
  const { id } = world.script.say(ann, "{bot:echo hi}", { area: "main", channel: "trade" });
  await expect
    .poll(() => spoken(world))
    .toEqual([
      { text: "<psst>", to: "ann" },
      { text: "<hi>", area: "main", channel: "trade", replyTo: id },
    ]);
});

test("where bots cannot whisper, the answer to a whisper is not said", async () => {
  const world = await connected({ driver: { whisper: undefined } });
  const { errors } = await running(world, echo);
  whisper(world, "/echo psst");
  await expect.poll(() => errors).toMatchObject([{ code: "unsupported" }]);
  expect(world.script.said).toEqual([]);
});

test("handlers get what their filters keep, whether or not another throws or hangs", async () => {
  const world = await connected();
  const got = { addressed: [], matched: [], entities: [] };
  let release = () => {};
  const hanging = new Promise((resolve) => {
    release = resolve;
  });
  const setUp = (bot) =>
    echo(bot)
      .command("boom", () => Promise.reject(new Error("command")))
      .on("speech.heard", () => hanging)
      .on("speech.heard", { match: "^Dice" }, () => JSON.parse("{"))
      .on("speech.heard", { addressed: true }, ({ text, isCommand }) => got.addressed.push([text, isCommand]))
      .on("speech.heard", { match: "(?i)^dice" }, ({ text }) => got.matched.push(text))
      .on("entity.*", ({ event }) => got.entities.push(event.data.entity.id));
  const { errors } = await running(world, setUp, { concurrency: 1 });
  onTestFinished(() => release());
  world.script.say(ann, "Dice! {bot:boom} {bot:echo alive}");
  world.script.say(ann, "@Scout hello", MENTION);
  world.script.say(ann, "@Scout /echo too", MENTION);
  await expect.poll(() => world.script.said).toEqual(["@ann <alive>", "@ann <too>"]);
  await expect
    .poll(() => got)
    .toEqual({
      addressed: [
        ["hello", false],
        ["/echo too", true],
      ],
      matched: ["Dice! {bot:boom} {bot:echo alive}"],
      entities: ["body-scout", "ann"],
    });
  await expect.poll(() => errors.map(({ name }) => name).sort()).toEqual(["Error", "SyntaxError"]);
});

test("it greets once, carries on through a restart, and ends when its key is revoked", async () => {
  const world = await connected();
  const first = await running(world, echo, { greeting: "Hello" });
  await expect.poll(() => world.script.said).toEqual(["Hello"]);
  expect(await first.stop()).toBeUndefined();
  const second = await running(world, echo, { greeting: "Hello" });
  await world.restart();
  world.script.say(ann, "{bot:echo back}");
  await expect.poll(() => world.script.said).toEqual(["Hello", "@ann <back>"]);
  await world.gateway.admin.post("/v1/agents/scout/rotate");
  expect(await second.ended).toMatchObject({ code: "unauthorized" });
});

test("a world that could not be joined is joined when it comes back, and an unknown one is refused", async () => {
  const world = await connected();
  await expect(new Bot(world.client, { worlds: ["x"] }).run()).rejects.toMatchObject({ code: "not_found" });
  world.script.fail("join", new WorldgateError("refused", "Closed."));
  const started = running(world, echo);
  await world.scout.event("types=action.finished", ({ data }) => data.action.status === "failed");
  await world.restart();
  await started;
  world.script.say(ann, "{bot:echo in}");
  await expect.poll(() => world.script.said).toEqual(["@ann <in>"]);
});

/** Has the bot answer with a stream, and resolves to its errors once it has. */
async function streams(world, pieces, ask = () => world.script.say(ann, "{bot:tell}")) {
  let asked = false;
  const tell = () => {
    asked = true;
    return pieces();
  };
  const { stop, errors } = await running(world, (bot) => bot.command("tell", tell));
  ask();
  await expect.poll(() => asked).toBe(true);
  await stop();
  return errors;
}

test("a streamed reply edits one message, and what comes during an update waits for the next", async () => {
  const world = await connected();
  const gate = world.script.hold("speak");
  const errors = await streams(world, async function* () {
    yield "Once up";
    await gate.reached();
    yield* ["on ", "a ", "time "];
    gate.release();
    await expect.poll(() => texts(world)).toHaveLength(2);
    yield "there";
  });
  expect(errors).toEqual([]);
  expect((await spoken(world)).map(({ text, replaces }) => [text, replaces])).toEqual([
    ["Once", undefined],
    ["Once upon a time", "speech-2"],
    ["Once upon a time there", "speech-2"],
  ]);
});

test.each([
  ["outgrows its message", {}],
  ["cannot be edited after all", { edit: () => Promise.reject(new WorldgateError("unsupported", "No.")) }],
])("a streamed reply that %s is still said in full, once", async (_what, driver) => {
  const world = await connected({ driver });
  const rest = "ginning of a tale too long for forty bytes.";
  const errors = await streams(world, async function* () {
    yield "The be";
    await expect.poll(() => world.script.said).toEqual(["@ann The"]);
    yield rest;
  });
  expect(errors).toEqual([]);
  expect(world.script.said.map((part) => part.replace("@ann ", "").trim()).join(" ")).toBe(`The be${rest}`);
});

test.each([
  ["a world without edits", { edit: undefined }, undefined],
  ["a whisper", { whisper: async () => ({ id: "dm" }) }, whisper],
])("in %s, a streamed reply is said once complete", async (_where, driver, ask) => {
  const world = await connected({ driver });
  const pieces = async function* () {
    yield "One two ";
    // A source slow enough for updates to be made, if any were.
    await new Promise((resolve) => setTimeout(resolve, 450));
    yield "three";
  };
  await streams(world, pieces, ask && (() => ask(world, "/tell")));
  expect(await texts(world)).toEqual(["One two three"]);
});

test("a stream that breaks is reported, and what it showed stays", async () => {
  const world = await connected();
  const errors = await streams(world, async function* () {
    yield "So far ";
    await expect.poll(() => world.script.said).toHaveLength(1);
    throw new Error("The model went away");
  });
  expect(errors).toMatchObject([{ message: "The model went away" }]);
  expect(await texts(world)).toEqual(["So far"]);
});
