import { describe, expect, onTestFinished, test } from "vitest";
import { joined as inMesh } from "../../adapters/mesh/test/support.js";
import { joined as inMori } from "../../adapters/mori/test/support.js";
import { joined as inCity } from "../../adapters/sim-agent/test/support.js";
import { joined as inSpace } from "../../adapters/spacemolt/test/support.js";
import { joined as inWave } from "../../adapters/wave/test/support.js";
import irc from "../../examples/irc-adapter/index.js";
import { PASSWORD, startIrc } from "../../examples/irc-adapter/test/server.js";
import { closing, heard, hears, testGateway } from "../support/gateway.js";
import { startSandbox } from "../support/in-process.js";
import { onPath } from "../support/needs.js";
import { joinedRcWorld } from "../support/rc.js";

/** The whole agent: it answers "q7" with "a7". Returns the codes of its refusals, as they come. */
function answerEveryone(client) {
  const refusals = [];
  let running = true;
  const loop = async () => {
    while (running) {
      const filter = { addressed: true, types: ["speech.heard"] };
      for (const { world, data } of (await client.post("/v1/listen", { wait: 0.2, filter })).events) {
        const [, number] = /\bq(\d+)/.exec(data.plain ?? data.text) ?? [];
        if (!number) continue;
        const speech = { text: `a${number}`, replyTo: data.id };
        const { body } = await client.request("POST", `/v1/worlds/${world}/speak`, speech);
        if (body.code) refusals.push(body.code);
      }
    }
  };
  const ended = loop();
  onTestFinished(() => {
    running = false;
    return ended;
  });
  return refusals;
}

describe("people are answered", () => {
  test("in RC Together", async () => {
    const { sim, scout } = await joinedRcWorld();
    const [ann, bob, cy] = ["Ann", "Bob", "Cy"].map((name, x) => sim.addPerson({ name, x, y: 0 }));
    answerEveryone(scout);
    sim.say(ann, "@**Scout** q1");
    sim.say(bob, "@Scout q2");
    sim.say(cy, "Scout, q3");
    await expect
      .poll(() => sim.messages)
      .toMatchObject([
        { text: "@**Ann** a1", mentionedIds: [ann] },
        { text: "@**Bob** a2", mentionedIds: [bob] },
        { text: "@**Cy** a3", mentionedIds: [cy] },
      ]);
    expect((await hears(scout, "@**Scout** q1")).data.plain).toBe("@Scout q1");
  });

  test.each(["go", "node"])("in The Mesh's %s dialect", async (dialect) => {
    const { sim, scout, ann, me } = await inMesh({ dialect, pushDms: true });
    const answers = () => sim.world.posts.filter(({ sender }) => sender === me);
    answerEveryone(scout);
    const open = sim.say(ann, "交给@scout q1");
    await expect.poll(answers).toHaveLength(1);
    const { roomId } = sim.whisper(ann, me, "q2", "general");
    await expect
      .poll(answers)
      .toMatchObject([
        dialect === "go" ? { content: "a1", threadId: open.id } : { content: "@Ann a1" },
        { content: "a2", roomId, ...(dialect === "node" && { recipientId: ann.id }) },
      ]);
    if (dialect === "node") return;
    sim.world.post({ sender: ann, roomId: "general", content: "q3", threadId: open.id });
    await expect.poll(() => answers()[2]).toMatchObject({ content: "a3", threadId: open.id });
  });

  test("in Wave", async () => {
    const { lobby, scout, say } = await inWave();
    const answer = (text) => [...lobby.blips.values()].find(({ content }) => content === `\n${text}`);
    answerEveryone(scout);
    const { blipId } = say("Scout, q1");
    await expect.poll(() => answer("a1")).toMatchObject({ parentBlipId: blipId });
    say("q2", lobby, { after: answer("a1").blipId });
    await expect.poll(() => answer("a2")).toMatchObject({ parentBlipId: blipId });
  });

  test("in SpaceMolt", async () => {
    const { world, me, scout } = await inSpace();
    const ann = world.addPlayer("Ann", { scripted: true });
    answerEveryone(scout);
    world.say(ann, "Scout: q1", "system");
    world.say(ann, "q2", "private", me);
    await expect
      .poll(() => world.messages.filter(({ sender }) => sender === me))
      .toMatchObject([
        { content: "@Ann a1", channel: "system" },
        { content: "a2", channel: "private", recipients: expect.arrayContaining([ann]) },
      ]);
  });

  test.each([
    ["Sim Agent", () => inCity("relay"), () => "Scout"],
    ["Mori", () => inMori(), ({ bot }) => bot],
  ])("in %s, except in private, which a bot cannot do there", async (_name, start, self) => {
    const world = await start();
    const refusals = answerEveryone(world.scout);
    world.game.whisper("Alice", self(world), "q1");
    world.game.say("Alice", "Scout, q2");
    await expect.poll(() => world.game.said).toEqual(["@Alice a2"]);
    expect(refusals).toEqual(["unsupported"]);
  });

  test.runIf(onPath("ngircd"))("on a real ngIRCd", async () => {
    const server = closing(await startIrc());
    const settings = { host: "127.0.0.1", port: server.port, tls: false, password: PASSWORD, paceMs: 0 };
    const gateway = await testGateway([irc], {
      worlds: { irc: { adapter: "irc", channel: "#lobby", ...settings } },
    });
    const scout = await gateway.agent("scout", { name: "Scout" });
    await scout.act("irc", "join");
    const [ann, bob] = [await server.person("Ann"), await server.person("Bob")];
    await ann.send("PRIVMSG #lobby :\x0303Scout\x03, q1", "PRIVMSG Scout :q2");
    await bob.send("PRIVMSG #lobby :https://x.example/scout/ q0", "PRIVMSG #lobby :@scout q3", "PART #lobby");
    await bob.send("PRIVMSG Scout :q4");
    await hears(scout, "q4");
    await gateway.restart();
    await expect.poll(async () => (await scout.get("/v1/me")).avatars[0].status).toBe("online");
    answerEveryone(scout);

    const toldTo = ({ lines }, nick) => lines.flatMap((line) => line.split(` PRIVMSG ${nick} :`).slice(1));
    await expect.poll(() => toldTo(bob, "Bob")).toEqual(["a4"]);
    await Promise.all([ann.send(), server.visitor.send()]);
    expect(toldTo(ann, "Ann")).toEqual(["a2"]);
    const overheard = server.visitor.lines.filter((line) => /^:Scout!.* PRIVMSG /.test(line));
    expect(overheard.map((line) => line.split(" PRIVMSG ")[1])).toEqual([
      "#lobby :Ann: a1",
      "#lobby :Bob: a3",
    ]);
  });
});

test("in the sandbox, one agent answers each asker once in every world, and no bystander hears a whisper", {
  timeout: 90_000,
}, async () => {
  const { admin, agent } = await startSandbox();
  const [oracle, ann, bob] = await Promise.all(["oracle", "ann", "bob"].map(agent));
  const worlds = (await admin.get("/v1/worlds")).worlds.filter(({ capabilities }) =>
    capabilities.includes("speak"),
  );
  expect(worlds).toHaveLength(6);
  const refusals = answerEveryone(oracle);
  const secrets = [];
  let asked = 0;
  const converse = async ({ id: world, capabilities }) => {
    const { entity, name } = (await oracle.act(world, "join")).result.avatar;
    for (const asker of [ann, bob]) await asker.act(world, "join");
    const ask = async (asker, fields) => {
      const number = ++asked;
      await asker.act(world, "speak", { text: `${name}, q${number}`, ...fields });
      const isAnswer = ({ data }) => data.speaker.agent === "oracle" && data.text.endsWith(`a${number}`);
      return (await asker.event(`worlds=${world}&addressed=true`, isAnswer)).data;
    };
    await Promise.all([ask(ann), ask(bob)]);
    if (capabilities.includes("whisper")) secrets.push(await ask(ann, { to: entity }));
    await ask(bob);
  };
  await Promise.all(worlds.map(converse));

  expect(secrets.map(({ direct }) => direct)).toEqual([true, true]);
  const overheard = (await heard(bob)).flatMap((text) => text.split(/\W+/));
  for (const { text } of secrets) expect(overheard).not.toContain(text);
  const { actions } = await oracle.get("/v1/actions?kind=speak&limit=1000");
  const answers = actions.map(({ input }) => input.text);
  expect({ refusals, answers: answers.length }).toEqual({ refusals: [], answers: asked });
});
