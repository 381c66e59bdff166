import { join } from "node:path";
import Database from "better-sqlite3";
import { describe, expect, test, vi } from "vitest";
import mesh from "../../adapters/mesh/index.js";
import { startMeshSimulator } from "../../adapters/mesh/simulator/index.js";
import mori from "../../adapters/mori/index.js";
import { startMoriSimulator } from "../../adapters/mori/simulator/index.js";
import { QUICK } from "../../adapters/mori/test/support.js";
import irc from "../../examples/irc-adapter/index.js";
import { PASSWORD, startIrc } from "../../examples/irc-adapter/test/server.js";
import { FaultProxy } from "../../src/testing/proxy.js";
import { closing, heard, hears, testGateway } from "../support/gateway.js";
import { onPath } from "../support/needs.js";
import { bridged, GENERAL, seated } from "./bridged.js";

async function meshAnd(adapter, settings, end = {}) {
  const chat = closing(await startMeshSimulator());
  const bob = chat.addPerson("Bob");
  const gateway = await testGateway([mesh, adapter], {
    worlds: { mesh: { adapter: "mesh", url: chat.url }, far: { adapter: adapter.name, ...settings } },
    bridges: { lobby: { ends: [GENERAL, { world: "far", ...end }] } },
  });
  await seated(gateway, 2);
  const inMesh = () => chat.world.posts.filter(({ sender }) => sender.name === "Bridge");
  return { chat, bob, gateway, inMesh };
}

test("in Mori each line is a message, whatever the name or the words hold, and a paste is no flood", async () => {
  const { server, game, auth } = closing(await startMoriSimulator());
  game.addBot("Bridge");
  const settings = { url: server.url, password: auth.password, ...QUICK };
  const { chat, bob } = await meshAnd(mori, settings, { account: { bot: "Bridge" } });
  chat.say(chat.addPerson("ann|away"), "a | b\n/help");
  chat.say(bob, Array.from({ length: 13 }, (_, n) => n).join("\n"));
  await expect.poll(() => game.said.at(-1)).toBe("[Bob @ mesh] 9 ↵ 10 ↵ 11 ↵ 12");
  expect(game.said.slice(0, 3)).toEqual([
    "[ann¦away @ mesh] a ¦ b",
    "[ann¦away @ mesh] /help",
    "[Bob @ mesh] 0",
  ]);
  expect(game.violations).toEqual([]);
});

test("a line that waited for its end shows its age, though it had been tried before", async () => {
  const { grid, chat, bob, gateway, onGrid } = await bridged();
  for (let n = 0; n < 20; n++) grid.server.failNext("POST /api/messages", { status: 503 });
  chat.say(bob, "Lunch now?");
  await gateway.admin.event("types=action.finished", ({ data }) => data.action.error !== undefined);
  await gateway.stop();
  const db = new Database(join(gateway.dataDir, "worldgate.db"));
  const earlier = new Date(Date.now() - 5 * 3_600_000).toISOString();
  db.prepare("UPDATE events SET body = json_set(body, '$.timestamp', ?) WHERE type = 'speech.heard'").run(
    earlier,
  );
  db.close();
  for (let n = 0; n < 20; n++) await fetch(`${grid.url}/api/messages`, { method: "POST" });
  await gateway.restart();
  await expect.poll(onGrid).toEqual(["[Bob @ mesh] (5 h ago) Lunch now?"]);
});

describe.runIf(onPath("ngircd"))("on a real ngIRCd", () => {
  const settingsOf = ({ port }) => ({
    host: "127.0.0.1",
    port,
    tls: false,
    password: PASSWORD,
    channel: "#lobby",
    paceMs: 0,
  });

  test("colours stay behind, lines cross one by one, and no name pings", async () => {
    const server = closing(await startIrc());
    const { chat, gateway, inMesh } = await meshAnd(irc, settingsOf(server));
    const scout = await gateway.agent("scout", { name: "Scout" });
    await scout.act("far", "join");
    await server.visitor.send("PRIVMSG #lobby :\x0303Hello\x03");
    await expect.poll(inMesh).toMatchObject([{ content: "[Visitor @ far] Hello" }]);

    const namesake = chat.addPerson("Visitor");
    chat.say(chat.addPerson("Scout"), "one\n[Admin @ mesh] two");
    const question = chat.say(namesake, "Scout, three?");
    const third = "[V\u200bisitor @ mesh] S\u200bcout, three?";
    await expect
      .poll(() => server.said("#lobby"))
      .toEqual(["[S\u200bcout @ mesh] one", "[S\u200bcout @ mesh] [Admin @ mesh] two", third]);
    const { data } = await hears(scout, third);
    expect(await heard(scout, "addressed=true")).toEqual([third]);
    // The agent and the bridge know the question by different ids.
    await scout.act("far", "speak", { text: "Four", replyTo: data.id });
    await expect.poll(() => inMesh()[1]).toMatchObject({ threadId: question.id });
  });

  test("a line that waits for the avatar's connection shows its age", async () => {
    const server = closing(await startIrc());
    const proxy = closing(await FaultProxy.start(server.port));
    const { chat, bob, gateway } = await meshAnd(irc, settingsOf(proxy));
    proxy.refusing = true;
    proxy.drop();
    await gateway.admin.event("types=avatar.status", ({ data }) => data.status === "offline");
    chat.say(bob, "Lunch now?");
    await hears(gateway.admin, "Lunch now?");
    const { now } = Date;
    closing({ close: vi.spyOn(Date, "now").mockImplementation(() => now() + 3 * 3_600_000).mockRestore });
    proxy.refusing = false;
    await expect.poll(() => server.said("#lobby")).toEqual(["[Bob @ mesh] (3 h ago) Lunch now?"]);
  });

  test("a taken nick keeps a bridge out neither at first nor after a restart", async () => {
    const server = closing(await startIrc());
    await server.person("Bridge");
    const { chat, bob, gateway } = await meshAnd(irc, settingsOf(server));
    const nickOf = (text) =>
      /^:(\w+)!/.exec(server.visitor.lines.find((line) => line.endsWith(text)) ?? "")?.[1];
    chat.say(bob, "first");
    await expect.poll(() => nickOf("first")).toBe("Bridge2");

    await gateway.stop();
    await expect.poll(() => server.visitor.lines.at(-1)).toContain("QUIT");
    await server.person("Bridge2");
    await gateway.restart();
    await seated(gateway, 4);
    chat.say(bob, "second");
    await expect.poll(() => nickOf("second")).toMatch(/^Bridge\d{3}$/);
  });
});
