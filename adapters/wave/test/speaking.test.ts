import { expect, test } from "vitest";
import { hears } from "../../../test/support/gateway.js";
import { ANN, calling, idOf, joined, RPC, SCOUT } from "./support.js";

const blipOf = (wave, id) => wave.blips.get(id.split("/").at(-1));

test("speech goes to the current wave unless area or replyTo names another", async () => {
  const { world, lobby, scout, act, attempt, say, look } = await joined();
  const other = world.create(ANN, [SCOUT], "Other");
  const question = say("Well?", other);
  expect(blipOf(lobby, (await act("speak", { text: "Here" })).id).content).toBe("\nHere");
  expect(blipOf(other, (await act("speak", { text: "There", area: other.waveId })).id).content).toBe(
    "\nThere",
  );
  const reply = { text: "Yes", replyTo: idOf(other, question) };
  expect(blipOf(other, (await act("speak", reply)).id).parentBlipId).toBe(question.blipId);
  expect((await look()).self.position).toEqual({ area: lobby.waveId });
  await hears(scout, "Well?");
  expect(blipOf(lobby, (await act("speak", { ...reply, area: "Lobby" })).id).content).toBe("\n@ann Yes");
  expect(await attempt("speak", { text: "x", replyTo: `${other.waveId}/b+0`, area: "Lobby" })).toMatchObject({
    code: "invalid_request",
    field: "area",
  });
  expect(await attempt("speak", { text: "x", replyTo: "7" })).toMatchObject({
    code: "invalid_request",
    field: "replyTo",
  });
  expect(await attempt("speak", { text: "x", replyTo: `${other.waveId}/b+no` })).toMatchObject({
    code: "not_found",
  });
  expect(await attempt("speak", { text: "x", to: "ann" })).toMatchObject({ code: "unsupported" });
});

test("replies continue a thread from its end, branch from its middle, and never nest too deep", async () => {
  const { lobby, act, say } = await joined();
  const reply = async (to) =>
    blipOf(lobby, (await act("speak", { text: "Re", replyTo: idOf(lobby, to) })).id);
  const first = await reply(say("Top"));
  expect((await reply(first)).threadId).toBe(first.threadId);
  expect((await reply(first)).parentBlipId).toBe(first.blipId);
  let deepest = first;
  for (let depth = 2; depth <= 5; depth++) deepest = say("Deeper", lobby, { under: deepest.blipId });
  say("Last", lobby, { after: deepest.blipId });
  expect((await reply(deepest)).threadId).toBe(deepest.threadId);
});

test("replaces streams whole texts, one in flight, and each is reported once", async () => {
  const { sim, lobby, scout, act, sent, caughtUp, speech } = await joined();
  const { id } = await act("speak", { text: "One" });
  const held = sim.server.holdNext(calling("document.modify"));
  await scout.post("/v1/worlds/wave/speak?wait=0", { text: "One two", replaces: id });
  await held.arrived;
  const last = await scout.post("/v1/worlds/wave/speak?wait=0", { text: "One two three", replaces: id });
  await caughtUp();
  expect(sent("document.modify").map(({ params }) => params)).toEqual([
    {
      waveId: lobby.waveId,
      waveletId: "wave.test/conv+root",
      blipId: blipOf(lobby, id).blipId,
      modifyAction: { modifyHow: "REPLACE", values: ["One two"] },
    },
  ]);
  held.release();
  expect((await scout.get(`/v1/actions/${last.id}?wait=10`)).status).toBe("done");
  await caughtUp();
  expect(blipOf(lobby, id).content).toBe("\nOne two three");
  expect(await speech("own=true")).toEqual(["heard One", "edited One two", "edited One two three"]);
});

test("a snapshot from before the robot spoke does not delete its speech", async () => {
  const { sim, lobby, act, say, caughtUp, speech } = await joined();
  const held = sim.server.holdNext(calling("robot.fetchWave"));
  say("Marker");
  await held.arrived;
  const { id } = await act("speak", { text: "Mine" });
  const mine = blipOf(lobby, id);
  const next = sim.server.holdNext(RPC);
  lobby.blips.delete(mine.blipId);
  held.release();
  await next.arrived;
  lobby.blips.set(mine.blipId, mine);
  next.release();
  await caughtUp();
  expect(await speech("own=true")).toEqual(["heard Mine"]);
});

test("after a restart an id still finds its blip, and only the robot's own can be replaced", async () => {
  const { gateway, world, lobby, act, attempt, say, avatarIs } = await joined();
  const other = world.create(ANN, [SCOUT], "Other");
  const { id } = await act("speak", { text: "Draft", area: other.waveId });
  const hers = say("Hers");
  await gateway.restart();
  await avatarIs({ status: "online", position: { area: lobby.waveId } });
  await act("speak", { text: "Final", replaces: id });
  expect(await attempt("speak", { text: "Forged", replaces: idOf(lobby, hers) })).toMatchObject({
    code: "forbidden",
  });
  expect(await attempt("speak", { text: "😀", replaces: id })).toMatchObject({
    code: "invalid_request",
    field: "text",
  });
  expect([blipOf(other, id).content, hers.content]).toEqual(["\nFinal", "\nHers"]);
});

test("what Wave cannot carry is cleaned alike in speech and in edits", async () => {
  const { lobby, act, caughtUp, speech } = await joined();
  const text = "\na👩‍👩‍👧‍👦🇳🇿👍🏽b\r\nc\td\u0007\u202e\u200fe𝄞❤️語 @\u0000ann";
  const clean = "ab\nc    de\ufffd❤️語 @\u200bann";
  const { id } = await act("speak", { text });
  expect(blipOf(lobby, id).content).toBe(`\n${clean}`);
  await act("speak", { text: `${text}!`, replaces: id });
  expect(blipOf(lobby, id).content).toBe(`\n${clean}!`);
  await caughtUp();
  expect(await speech("own=true")).toEqual([`heard ${clean}`, `edited ${clean}!`]);
});

test("mentions are annotated over their names", async () => {
  const { world, lobby, scout, act } = await joined();
  world.setParticipant(lobby, ANN, "bo@wave.test", true);
  await scout.event("types=entity.appeared");
  const { content, annotations } = blipOf(
    lobby,
    (await act("speak", { text: "Hi", mentions: ["ann", "bo"] })).id,
  );
  expect(
    annotations.map(({ name, value, range }) => [name, value, content.slice(range.start, range.end)]),
  ).toEqual([
    ["mention/user", ANN, "@ann"],
    ["mention/user", "bo@wave.test", "@bo"],
  ]);
});

test("a write whose reply is lost is not sent again, and shows up once", async () => {
  const { sim, scout, attempt, sent } = await joined();
  sim.server.loseNextReply(calling("wavelet.appendBlip"));
  expect(await attempt("speak", { text: "Once" })).toMatchObject({ code: "outcome_unknown" });
  expect((await hears(scout, "Once", "own=true")).data.speaker.agent).toBe("scout");
  expect(sent("wavelet.appendBlip")).toHaveLength(1);
});
