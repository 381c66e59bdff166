import { describe, expect, test } from "vitest";
import { closing, hears, testGateway } from "../../../test/support/gateway.js";
import { onPath } from "../../../test/support/needs.js";
import adapter from "../index.js";
import { PASSWORD, startIrc } from "./server.js";

const BREAKS = ["\r\n", "\n", "\r", "\0", "\x01"];

async function setUp() {
  const irc = closing(await startIrc());
  const settings = { host: "127.0.0.1", port: irc.port, tls: false, password: PASSWORD, channel: "#Lobby" };
  const gateway = await testGateway([adapter], {
    worlds: { irc: { adapter: "irc", ...settings, paceMs: 0 } },
  });
  await gateway.worldIs("irc", "online");
  const scout = await gateway.agent("scout", { name: "Scout" });
  const attempt = async (verb, body) => (await scout.request("POST", `/v1/worlds/irc/${verb}`, body)).body;
  const inSight = async () =>
    (await scout.get("/v1/worlds/irc/look")).entities.map(({ name }) => name).sort();
  const avatar = async () => (await scout.get("/v1/me")).avatars[0];
  return { irc, gateway, scout, attempt, inSight, avatar };
}

async function joined() {
  const stage = await setUp();
  await stage.scout.act("irc", "join");
  return stage;
}

describe.runIf(onPath("ngircd"))("against ngircd", () => {
  test("a break in speech or a whisper becomes a space", async () => {
    const { irc, scout } = await joined();
    const from = irc.sent.length;
    for (const mark of BREAKS) {
      await scout.act("irc", "speak", { text: `a${mark}JOIN #trap` });
      await scout.act("irc", "speak", { text: `${mark}DCC SEND${mark}x`, to: "Visitor" });
    }
    expect(irc.sent.slice(from).filter((line) => !line.startsWith("PING "))).toEqual(
      BREAKS.flatMap(() => ["PRIVMSG #lobby :a JOIN #trap", "PRIVMSG visitor : DCC SEND x"]),
    );
    await expect.poll(() => irc.said("#lobby")).toEqual(BREAKS.map(() => "a JOIN #trap"));
  });

  test("a break or a list in a name, an area or a target is refused, and never sent", async () => {
    const { irc, scout, attempt } = await setUp();
    for (const mark of BREAKS) {
      expect((await attempt("join", { name: `x${mark}JOIN #trap` })).code).toBe("invalid_request");
      expect((await attempt("join", { at: { area: `#x${mark}trap` } })).code).toBe("invalid_request");
    }
    await scout.act("irc", "join");
    for (const mark of [...BREAKS, " ", ","]) {
      const area = `#x${mark}#trap`;
      const who = `Visitor${mark}trap`;
      expect((await attempt("move", { to: { area } })).code).toBe("invalid_request");
      expect((await attempt("speak", { text: "hi", area })).code).toBe("invalid_request");
      expect((await attempt("speak", { text: "hi", to: who })).code).toBe("not_found");
      expect((await attempt("speak", { text: "hi", mentions: [who] })).code).toBe("not_found");
    }
    await scout.act("irc", "speak", { text: "Over" });
    expect(irc.sent.filter((line) => /trap|PRIVMSG/.test(line))).toEqual(["PRIVMSG #lobby Over"]);
  });

  test("a target too long for a line is refused", async () => {
    const { attempt } = await joined();
    const text = "x".repeat(340);
    expect((await attempt("speak", { text, to: "n".repeat(300) })).code).toBe("not_found");
    expect((await attempt("speak", { text, area: `#${"𝄞".repeat(49)}` })).code).toBe("invalid_request");
  });

  test("a name becomes a nick, and one that is taken is refused", async () => {
    const { attempt, avatar } = await setUp();
    expect(await attempt("join", { name: "visitor" })).toMatchObject({
      code: "refused",
      detail: expect.stringContaining("another name"),
    });
    await attempt("join", { name: "7 of :nine" });
    expect(await avatar()).toMatchObject({ entity: "_7_of_nine", status: "online" });
  });

  test("members come, change their nick and go", async () => {
    const { irc, inSight } = await joined();
    const guest = await irc.person("Guest");
    const steps = [
      [() => {}, ["Guest", "Visitor"]],
      [() => guest.send("NICK Friend"), ["Friend", "Visitor"]],
      [() => guest.send("PART #lobby"), ["Visitor"]],
      [() => guest.send("JOIN #lobby"), ["Friend", "Visitor"]],
      [() => irc.visitor.send("KICK #lobby Friend"), ["Visitor"]],
      [() => guest.send("JOIN #lobby"), ["Friend", "Visitor"]],
      [guest.hangUp, ["Visitor"]],
    ];
    for (const [step, names] of steps) {
      await step();
      await expect.poll(inSight).toEqual(names);
    }
  });

  test("mentions go both ways, and actions are heard", async () => {
    const { irc, scout } = await joined();
    await irc.visitor.send("PRIVMSG #lobby :scouting", "PRIVMSG #lobby :\x01ACTION waves at SCOUT!\x01");
    await hears(scout, "* Visitor waves at SCOUT!", "addressed=true");
    expect(await scout.events("addressed=true&types=speech.heard")).toHaveLength(1);
    await scout.act("irc", "speak", { text: "hello", mentions: ["Visitor"] });
    await expect.poll(() => irc.said("#lobby")).toEqual(["Visitor: hello"]);
  });

  test("the server's refusals reach the caller, and the avatar stays where it was", async () => {
    const { irc, attempt, avatar } = await joined();
    await irc.visitor.send("JOIN #club", "MODE #club +i", "MODE #lobby +m");
    expect(await attempt("move", { to: { area: "#club" } })).toMatchObject({
      code: "refused",
      native: "473",
    });
    expect(await attempt("speak", { text: "hi" })).toMatchObject({ code: "refused", native: "404" });
    expect(await attempt("speak", { text: "hi", to: "nobody" })).toMatchObject({
      code: "refused",
      native: "401",
    });
    expect(await attempt("speak", { text: "hi", to: "Visitor" })).toMatchObject({ status: "done" });
    expect((await avatar()).position).toEqual({ area: "#lobby" });
  });

  test("an avatar comes back to the channel that it moved to", async () => {
    const { irc, gateway, scout, inSight, avatar } = await joined();
    await scout.act("irc", "move", { to: { area: "#Garden" } });
    expect(await inSight()).toEqual([]);
    await gateway.restart();
    await expect.poll(avatar).toMatchObject({ status: "online", position: { area: "#garden" } });
    expect(irc.sent.findLast((line) => line.startsWith("JOIN"))).toBe("JOIN #garden");
  });

  test("a kicked avatar stays out until its agent joins again", async () => {
    const { irc, scout, avatar } = await joined();
    await irc.visitor.send("KICK #lobby Scout :Too loud");
    await expect.poll(avatar).toMatchObject({ status: "failed", reason: "Kicked from #lobby" });
    await scout.act("irc", "join");
    expect((await avatar()).status).toBe("online");
    expect(await scout.events("types=notice")).toMatchObject([
      { data: { name: "kicked", payload: { area: "#lobby", by: "Visitor", reason: "Too loud" } } },
    ]);
  });

  test("a repeated invitation is one notice", async () => {
    const { irc, scout } = await joined();
    await irc.visitor.send("INVITE Scout #Garden", "INVITE Scout #garden", "PRIVMSG #lobby :Come");
    await hears(scout, "Come");
    expect(await scout.events("types=notice")).toMatchObject([
      { data: { name: "invited", payload: { area: "#garden", by: "Visitor" } } },
    ]);
  });

  test("a channel's topic describes its area, and no other", async () => {
    const { irc, scout } = await setUp();
    const look = () => scout.get("/v1/worlds/irc/look?format=text");
    await irc.visitor.send("TOPIC #lobby :Be kind");
    await scout.act("irc", "join");
    expect(await look()).toContain('"Be kind"');
    await irc.visitor.send("TOPIC #lobby :Be brief");
    await expect.poll(look).toContain('"Be brief"');
    await scout.act("irc", "move", { to: { area: "#garden" } });
    expect(await look()).not.toContain("Be brief");
  });

  test("a line that the library chokes on is skipped", async () => {
    const { irc, scout } = await joined();
    irc.inject(":x!y@z PRIVMSG");
    await irc.visitor.send("PRIVMSG #lobby :Still here");
    await hears(scout, "Still here");
    expect((await scout.get("/v1/worlds/irc")).skippedFrames).toBe(1);
  });
});
