import { expect, test } from "vitest";
import { heard } from "../../../test/support/gateway.js";
import { joinedRcWorld } from "../../../test/support/rc.js";
import { attempt, caughtUp, sent } from "./support.js";

const POST_MESSAGE = "POST /api/messages";
const posts = (sim) => sent(sim, /^POST \/api\/messages$/);
const texts = (sim) => sim.messages.map(({ text }) => text);

async function withPeople(names, settings = {}) {
  const world = await joinedRcWorld({ settings });
  const ids = names.map((name, x) => world.sim.addPerson({ name, x, y: 0 }));
  await caughtUp(world);
  return { ...world, ids };
}

test("only `mentions` pings, by id or name", async () => {
  const { sim, scout, ids } = await withPeople(["Ada", "Bob", "Eve"]);
  await scout.act("rc", "speak", { text: "hi @**Eve** @@**Eve**", mentions: ["ada", String(ids[1])] });

  expect(sim.messages).toMatchObject([
    { text: "@**Ada** @**Bob** hi @\u200b**Eve** @@\u200b**Eve**", mentionedIds: ids.slice(0, 2) },
  ]);
});

test("long text is split, and mention syntax stays inert wherever the split falls", async () => {
  const { sim, scout, ids } = await withPeople(["Ada", "Eve"], { maxTextLength: 200 });
  for (let padding = 180; padding <= 192; padding++) {
    const text = `${"x".repeat(padding)}@**Eve**${padding}@**Eve**`;
    const before = sim.messages.length;
    const { result } = await scout.act("rc", "speak", { text, mentions: ["Ada"] });
    const parts = sim.messages.slice(before);

    expect(result.parts).toBe(2);
    expect(parts.map(({ mentionedIds }) => mentionedIds)).toEqual([[ids[0]], []]);
    expect(parts.map((part) => part.text.replaceAll("\u200b", "")).join("")).toBe(`@**Ada** ${text}`);
  }
});

test("a mention that would ping someone else, or be cut in two, is refused", async () => {
  const long = ["A", "B", "C"].map((letter) => `${letter.repeat(40)} ${letter.repeat(40)}`);
  const { sim, scout } = await withPeople(["Ada", "Ada** x", ...long], { maxTextLength: 200 });

  for (const mentions of [["Ada** x"], long]) {
    const { body } = await attempt(scout, "speak", { text: "hi", mentions });
    expect(body).toMatchObject({ code: "invalid_request", field: "mentions" });
  }
  expect(posts(sim)).toEqual([]);
});

test("a whisper, or speech to another area, is refused rather than said in public", async () => {
  const { sim, scout } = await withPeople(["Ada"]);

  expect((await attempt(scout, "speak", { text: "psst", to: "Ada" })).body.code).toBe("unsupported");
  expect((await attempt(scout, "speak", { text: "psst", area: "attic" })).body.code).toBe("not_found");
  expect(posts(sim)).toEqual([]);
});

test("the same words said twice in a row are both heard", async () => {
  const world = await joinedRcWorld();
  await world.scout.act("rc", "speak", { text: "ha" });
  await world.scout.act("rc", "speak", { text: "ha" });
  await caughtUp(world);

  expect(await heard(world.scout, "own=true")).toEqual(["ha", "ha"]);
});

test("two concurrent speaks with one idempotency key make one utterance", async () => {
  const { sim, scout } = await joinedRcWorld();
  const speak = () =>
    scout.request("POST", "/v1/worlds/rc/speak", { text: "once" }, { "idempotency-key": "k" });
  const [first, second] = await Promise.all([speak(), speak()]);

  expect(first.body.status).toBe("done");
  expect(second.body.id).toBe(first.body.id);
  expect(texts(sim)).toEqual(["once"]);
});

test("a lost reply ends unknown and is not resent, even after a restart", async () => {
  const { sim, gateway, scout } = await joinedRcWorld();
  sim.server.loseNextReply(POST_MESSAGE);
  expect(await attempt(scout, "speak", { text: "maybe" })).toMatchObject({
    status: 504,
    body: { code: "outcome_unknown", action: { status: "unknown" } },
  });

  await gateway.restart();
  await scout.act("rc", "speak", { text: "later" });
  expect(texts(sim)).toEqual(["maybe", "later"]);
});

test("a 429 is waited out, and then the request is made again", async () => {
  const { sim, scout } = await joinedRcWorld();
  sim.server.failNext(POST_MESSAGE, { status: 429, headers: { "retry-after": "1" } });
  const startedAt = performance.now();
  await scout.act("rc", "speak", { text: "patience" });

  expect(performance.now() - startedAt).toBeGreaterThanOrEqual(1000);
  expect(posts(sim)).toHaveLength(2);
  expect(texts(sim)).toEqual(["patience"]);
});

test("a long Retry-After is passed on, and holds back every request", async () => {
  const { sim, scout } = await joinedRcWorld();
  sim.server.failNext(POST_MESSAGE, { status: 429, headers: { "retry-after": "120" } });
  const spoken = await attempt(scout, "speak", { text: "now" });
  const moved = await attempt(scout, "move", { to: { x: 1, y: 1 } });

  for (const reply of [spoken, moved]) {
    expect(reply).toMatchObject({ status: 429, body: { code: "rate_limited" } });
    expect(Number(reply.headers.get("retry-after"))).toBeGreaterThan(90);
  }
  expect(posts(sim)).toHaveLength(1);
  expect(sent(sim, /^PATCH/)).toEqual([]);
});

test("a resident of the furnished world answers the speaker", async () => {
  const { scout } = await joinedRcWorld({ simulator: { furnished: true } });
  await scout.act("rc", "speak", { text: "hello", mentions: ["Greeter (simulated)"] });

  const { data } = await scout.event("types=speech.heard&addressed=true");
  expect(data.speaker.name).toBe("Greeter (simulated)");
});
