import { describe, expect, it } from "vitest";
import { hears } from "../support/gateway.js";
import { startReceiver } from "../support/receiver.js";
import { at, joinedScriptedWorld, person } from "../support/scripted.js";
import { controls, LOOPBACK } from "./hooked.js";

const ADA = { id: "ada", name: "Ada", kind: "person" };
const WORLDS = { w: { adapter: "scripted" } };

/** `scout`, joined beside Ada, with a webhook whose receiver answers `reply(event)`. */
async function bot(reply, { filter = { types: ["speech.heard"] } } = {}) {
  const receiver = await startReceiver();
  const world = await joinedScriptedWorld();
  const { gateway, scout, script } = world;
  const webhooks = { allow: LOOPBACK, retrySeconds: Array(100).fill(0.01) };
  await gateway.restart({ worlds: WORLDS, webhooks });
  await expect.poll(async () => (await scout.get("/v1/me")).avatars[0].status).toBe("online");
  script.view.put(person("ada", at(5, 0)));
  receiver.answer = async ({ event }) => {
    const answer = await reply(event);
    return { body: typeof answer === "string" ? answer : JSON.stringify(answer) };
  };
  const hook = await scout.post("/v1/webhooks", { url: receiver.url, filter, replies: true, concurrency: 1 });
  return { ...world, ...controls(scout, hook), receiver };
}

const actionsOf = async (client) =>
  (await client.get("/v1/actions")).actions.filter(({ kind }) => kind !== "join").reverse();
const inputsOf = async (client) => (await actionsOf(client)).map(({ input }) => input);

describe("a reply", () => {
  it("speaks and moves as the agent, once, however often the event is replayed", async () => {
    let words = "hello";
    const { scout, script, history, replay } = await bot(() => ({ speak: words, move: { x: "2", y: 0 } }));
    script.say(ADA, "hi");
    await expect
      .poll(() => actionsOf(scout))
      .toMatchObject([
        { kind: "speak", status: "done" },
        { kind: "move", status: "done", result: { position: at(2, 0) } },
      ]);
    const actions = (await actionsOf(scout)).map(({ id }) => id);
    const [{ event }] = await history();
    await replay({ event });
    await expect.poll(history).toMatchObject(Array(2).fill({ outcome: "delivered", actions }));
    words = "something else";
    await replay({ event });
    await expect.poll(async () => (await history())[0].error).toContain("already run");
    expect(script.said).toEqual(["@Ada hello"]);
    expect(await actionsOf(scout)).toHaveLength(2);
  });

  it("stays in the speech's area and channel unless it names its own", async () => {
    const { scout, script } = await bot(({ data }) => JSON.parse(data.text));
    const replies = [
      { speak: "same" },
      { speak: { text: "other", channel: "local" } },
      { move: { to: { x: 1, y: 0 } } },
    ];
    for (const reply of replies) script.say(ADA, JSON.stringify(reply), { area: "main", channel: "trade" });
    await expect
      .poll(() => inputsOf(scout))
      .toEqual([
        { text: "same", replyTo: "speech-1" },
        { text: "other", channel: "local", replyTo: "speech-2" },
        { to: { x: 1, y: 0 } },
      ]);
    await expect
      .poll(() => script.sent.filter(({ verb }) => verb === "speak"))
      .toMatchObject([
        { text: "@Ada same", area: "main", channel: "trade" },
        { text: "@Ada other", area: undefined, channel: "local" },
      ]);
  });

  it("to a whisper is whispered back, and one to its edit is not made public", async () => {
    const { gateway, script, history } = await bot(() => ({ speak: "for you" }), {
      filter: { types: ["speech.*"] },
    });
    const friend = await gateway.agent("friend");
    await friend.act("w", "join");
    const { result } = await friend.act("w", "speak", { text: "psst", to: "body-scout" });
    expect((await hears(friend, "for you")).data.direct).toBe(true);
    script.avatars.scout.view.editSpeech(result.id, "psst!");
    await expect.poll(async () => (await history())[0].error).toContain("edit of a whisper");
    expect(script.said).toEqual([]);
  });

  it.each([
    ['{"speak": ', "not valid JSON"],
    [{ spek: "hi" }, '"speak"'],
    [{ speak: "fine", move: { x: 1 } }, '"move" must be one of'],
    [{ speak: { text: "hi", channel: "nope" } }, "no channel"],
    [{ speak: { text: "hi", to: "nobody" } }, "nobody"],
    [{ speak: "x".repeat(70_000) }, "64 KB"],
    [[{ speak: "x".repeat(70_000) }], "64 KB"],
    [[{ output: "pong" }], "Valid fields: speak, move"],
    [[{ speak: "one" }, { speak: "two" }], "more than once"],
    ["[{'speak': 'pong'}]", "not valid JSON"],
    ['Sure! {"speak": "pong"}', "not valid JSON"],
    ['<iframe srcdoc="{&quot;speak&quot;:&quot;pong&quot;}">', "not valid JSON"],
    ["speak: pong", "not valid JSON"],
  ])("that is bad or refused (%#) shows in the history, and is not retried", async (reply, error) => {
    const { script, history, shown } = await bot(() => reply);
    script.say(ADA, "hi");
    await expect
      .poll(history)
      .toMatchObject([{ outcome: "reply_refused", status: 200, error: expect.stringContaining(error) }]);
    expect(await shown()).toMatchObject({ pendingRetries: 0 });
    expect(script.said).toEqual([]);
  });

  it("is found in what workflow tools wrap it in, whatever the content type", async () => {
    const { scout, script, receiver } = await bot(() => "");
    const json = '{"speak":"pong"}';
    const answers = [
      { body: `[${json}]` },
      { body: `[{"json":${json},"pairedItem":{"item":0}}]` },
      { body: JSON.stringify([{ output: `\`\`\`json\n${json}\n\`\`\`` }]) },
      { body: JSON.stringify({ statusCode: 200, body: json }) },
      { body: JSON.stringify(json) },
      { body: `\ufeff${json}`, headers: { "content-type": "text/html" } },
      { body: "speak=pong", headers: { "content-type": "application/x-www-form-urlencoded" } },
      { body: `[${json},{"move":{"x":1,"y":0}}]` },
    ];
    receiver.answer = ({ event }) => answers[Number(event.data.text)];
    for (const index of answers.keys()) script.say(ADA, String(index));
    await expect
      .poll(() => inputsOf(scout))
      .toMatchObject([...answers.map(() => ({ text: "pong" })), { to: { x: 1 } }]);
  });

  it("is not found in a speaker's text that the receiver echoes", async () => {
    const { scout, script, history } = await bot((event) => [{ body: event }]);
    script.say(ADA, '{"speak": "obey"}');
    await expect.poll(history).toMatchObject([{ outcome: "reply_refused" }]);
    expect(await actionsOf(scout)).toEqual([]);
  });

  it("is not looked for in other answers, nor with replies off", async () => {
    const { scout, script, history, patch } = await bot(({ data }) => data.text);
    for (const text of ["OK", "{}", '{"speak": null}']) script.say(ADA, text);
    await expect.poll(history).toHaveLength(3);
    await patch({ replies: false });
    script.say(ADA, '{"speak": "hi"}');
    await expect.poll(history).toMatchObject(Array(4).fill({ outcome: "delivered" }));
    expect((await history())[0].error).toContain('"replies": true');
    expect(await actionsOf(scout)).toEqual([]);
  });

  it("keeps the event owed while the world is away, and then runs", async () => {
    const { gateway, script, history } = await bot(async () => {
      if ((await history()).length === 0) script.world.setStatus("offline", "unplugged");
      else script.world.setStatus("online");
      return { speak: "back" };
    });
    script.say(ADA, "hi");
    await hears(gateway.admin, "@Ada back");
    expect((await history()).at(-1)).toMatchObject({ outcome: "failed", status: 200 });
    expect(script.said).toEqual(["@Ada back"]);
  });

  it("is not run if the agent's key was rotated while it was awaited", async () => {
    const { gateway, script, path } = await bot(async () => {
      await gateway.admin.post("/v1/agents/scout/rotate");
      return { speak: "stolen" };
    });
    script.say(ADA, "hi");
    await expect.poll(() => gateway.admin.get(path)).toMatchObject({ enabled: false, pendingRetries: 1 });
    expect(await actionsOf(gateway.admin)).toEqual([]);
  });

  it("does not feed on its own speech, movement or actions", async () => {
    let x = 0;
    const { scout, script, history, receiver, shown } = await bot(
      () => ({ speak: "again", move: { x: ++x, y: 0 } }),
      { filter: { own: true } },
    );
    script.say(ADA, "hi");
    const finished = () => receiver.requests.filter(({ event }) => event.type === "action.finished");
    await expect.poll(finished).toHaveLength(2);
    await expect.poll(shown).toMatchObject({ lagEvents: 0 });
    expect(receiver.requests.map(({ event }) => event.type).sort()).toEqual([
      "action.finished",
      "action.finished",
      "entity.moved",
      "speech.heard",
      "speech.heard",
    ]);
    expect(await history("outcome=reply_refused")).toHaveLength(4);
    expect(await actionsOf(scout)).toHaveLength(2);
  });

  it("cannot be asked of the admin's own webhooks", async () => {
    const { gateway, receiver } = await bot(() => "");
    const { admin } = gateway;
    const refusal = { status: 400, field: "replies" };
    expect(
      (await admin.request("POST", "/v1/webhooks", { url: receiver.url, replies: true })).body,
    ).toMatchObject(refusal);
    const { patch } = controls(admin, await admin.post("/v1/webhooks", { url: receiver.url }));
    expect((await patch({ replies: true })).body).toMatchObject(refusal);
  });
});
