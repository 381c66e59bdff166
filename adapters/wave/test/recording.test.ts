import { describe, expect, test } from "vitest";
import { hears, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { hasRecording, isFetch, startReplay } from "./recording.js";
import { calling, QUICK } from "./support.js";

async function replaying(robot) {
  const replay = await startReplay();
  const account = { clientId: `${robot}@local.net`, clientSecret: "recorded-secret" };
  const wave = { adapter: "wave", url: replay.server.url, ...QUICK, accounts: { scout: account } };
  const gateway = await testGateway([adapter], { worlds: { wave } }, { publicUrl: true });
  const scout = await gateway.agent("scout");
  await gateway.worldIs("wave", "online");
  const look = () => scout.get("/v1/worlds/wave/look");
  const fetches = () => replay.server.requests.filter(calling("robot.fetchWave")).length;

  async function play(step, until = undefined) {
    const lines = replay.play(step, until);
    if (step === "join") await scout.act("wave", "join");
    if (robot === "hook-bot") {
      const recorded = lines.filter(({ kind }) => kind === "callback").map(({ status }) => status);
      expect(await replay.callBack(lines)).toEqual(recorded);
    }
    return lines;
  }

  /** Plays a step, after which a look must show the wave as the person then fetched it. */
  async function playToTruth(step) {
    const { waveletData, blips } = (await play(step)).find(({ kind }) => kind === "truth").reply;
    const picture = async () => {
      const { self, entities, speech } = await look();
      return {
        area: self.position.area,
        people: [self, ...entities].map(({ id }) => id).sort(),
        said: speech.map(({ id, speaker, text }) => [id, speaker.id, text]),
      };
    };
    await expect.poll(picture).toEqual({
      area: waveletData.waveId,
      people: waveletData.participants.toSorted(),
      said: waveletData.rootThread.blipIds.map((id) => [
        `${waveletData.waveId}/${id}`,
        blips[id].creator,
        blips[id].content.slice(1),
      ]),
    });
  }

  const speech = async () =>
    (await scout.events("types=speech.*&own=true")).map(({ type, data }) =>
      `${type.slice(7)} ${data.text ?? ""}`.trim(),
    );

  await play("join");
  await play("editor open");
  const before = fetches();
  await expect.poll(fetches).toBeGreaterThan(before + 3);
  expect(await speech()).toEqual([]);
  await playToTruth("editor closed");
  await playToTruth("participant added");
  return { replay, gateway, scout, play, speech, look };
}

const CONVERSATION = ["heard are you there?", "heard one two", "edited one two three", "heard inline"];

describe.runIf(hasRecording)("the recorded session", () => {
  test("by polling", async () => {
    const { replay, gateway, scout, play, speech, look } = await replaying("scout-bot");
    const { id } = (await scout.act("wave", "speak", { text: "one two" })).result;
    await scout.act("wave", "speak", { text: "one two three", replaces: id });
    await play("inline reply");
    expect((await hears(scout, "inline")).data.replyTo).toBe(id);
    await play("markup");
    await play("emptied wave", isFetch);
    await hears(scout, "oops");
    await play("emptied wave");
    await hears(scout, "anyone?");
    await scout.event("types=speech.deleted");
    const events = await speech();
    expect(events.slice(0, -2)).toEqual([...CONVERSATION, "heard oops"]);
    expect(events.slice(-2).sort()).toEqual(["deleted", "heard anyone?"]);

    await gateway.restart();
    await expect.poll(async () => (await scout.get("/v1/me")).avatars[0].status).toBe("online");
    expect((await look()).exits).toHaveLength(1);
    expect(replay.unrecorded).toEqual([]);
  });

  test("by callbacks", async () => {
    const { replay, scout, play, speech } = await replaying("hook-bot");
    const searches = () => replay.server.requests.filter(calling("robot.search")).length;
    const before = searches();
    await play("speak and edit", isFetch);
    await hears(scout, "one two");
    await play("speak and edit");
    await scout.event("types=speech.edited");
    for (const step of ["inline reply", "markup", "emptied wave"]) await play(step);
    await expect.poll(speech).toEqual([...CONVERSATION, "heard anyone?"]);
    expect(searches()).toBe(before);
    expect(replay.unrecorded).toEqual([]);
  });
});
