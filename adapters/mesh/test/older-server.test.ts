import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { closing, heard, hears } from "../../../test/support/gateway.js";
import { available, dataFile } from "../../../test/support/needs.js";
import { SimulationServer } from "../../simulation/server.js";
import { readFrame } from "../frames.js";
import { act, attempt, framesOf, gatewayFor, joined, look, marker, requestsTo, start } from "./support.js";

const NODE = { dialect: "node" };
const RECORDING = dataFile("mesh/node-dialect-frames.jsonl");

async function logIn(sim, token) {
  const socket = new WebSocket(`${sim.url.replace("http", "ws")}/api/ws`);
  await once(socket, "open");
  socket.send(JSON.stringify({ type: "auth", token }));
  await once(socket, "message");
  return socket;
}

test("a new bot needs a parent, and may only whisper until that parent allows more", async () => {
  const { sim, scout, ann } = await start(NODE, { parentId: undefined });
  expect(await attempt(scout, "join")).toMatchObject({
    code: "invalid_request",
    detail: expect.stringContaining("parentId"),
  });
  expect(requestsTo(sim, "/api/auth/register")).toEqual([]);
  const account = { parentId: ann.id };
  expect((await attempt(scout, "join", { account, name: "Ann" })).detail).toContain("Name already taken");
  await act(scout, "join", { account });
  await act(scout, "speak", { text: "May I?", to: "Ann" });

  const { code, detail } = await attempt(scout, "speak", { text: "Hello" });
  expect(code).toBe("refused");
  const [, path, body] = detail.match(/PATCH (\S+) (\{.*\})/);
  const headers = { authorization: `Bearer ${ann.token}`, "content-type": "application/json" };
  await fetch(sim.url + path, { method: "PATCH", headers, body });
  await act(scout, "speak", { text: "Hello" });
  expect(sim.world.posts.map(({ content }) => content)).toEqual(["May I?", "Hello"]);
});

test("what it would silently ignore is refused instead, and costs no frame", async () => {
  const { sim, scout } = await joined(NODE);
  expect((await attempt(scout, "move", { to: { area: "workshop", x: 1, y: 1 } })).code).toBe("unsupported");
  expect((await attempt(scout, "speak", { text: "new", replaces: "m_1" })).code).toBe("unsupported");
  expect((await attempt(scout, "commands/typing")).code).toBe("not_found");
  expect(sim.frames.map(({ type }) => type)).toEqual(["auth", "join_room"]);
});

test("the 61st frame in a minute is never sent, and room speech goes on", async () => {
  const { sim, scout } = await joined(NODE, { refreshMs: 60_000 });
  for (let count = 0; count < 59; count++) await act(scout, "speak", { text: "psst", to: "Ann" });
  expect((await attempt(scout, "speak", { text: "psst", to: "Ann" })).code).toBe("rate_limited");
  await act(scout, "speak", { text: "aloud" });
  expect(framesOf(sim, "dm")).toHaveLength(59);
});

test("a limit used up by another client is rate_limited, not refused", async () => {
  const { sim, scout } = await start(NODE);
  const { token } = sim.world.addMember("Busy", "agent");
  const earlier = await logIn(sim, token);
  for (let count = 0; count < 59; count++) earlier.send('{"type":"typing"}');
  earlier.close();
  await once(earlier, "close");
  await act(scout, "join", { account: { token } });
  expect(await attempt(scout, "speak", { text: "psst", to: "Ann" })).toMatchObject({
    code: "rate_limited",
    retryAfter: 60,
  });
});

test("a socket left deaf by an older one closing late is replaced, and nothing is lost", async () => {
  const world = await start(NODE);
  const { sim, scout, ann } = world;
  const { token } = sim.world.addMember("Twice", "agent");
  const older = await logIn(sim, token);
  await act(scout, "join", { account: { token } });
  older.close();
  await once(older, "close");
  sim.say(ann, "while deaf");
  const last = await marker(world);
  expect(await heard(scout)).toEqual(["while deaf", last]);
  await expect.poll(() => framesOf(sim, "auth")).toHaveLength(3);
});

test("one room's unreadable coordinates or members spoil no other's", async () => {
  const { sim, scout, ann } = await start(NODE);
  const headers = { authorization: `Bearer ${ann.token}`, "content-type": "application/json" };
  for (const room of [
    { name: "odd", posX: "left", posZ: 1 },
    { name: "den", posX: 2, posZ: 3 },
  ]) {
    await fetch(`${sim.url}/api/rooms`, { method: "POST", headers, body: JSON.stringify(room) });
  }
  sim.world.room("general").members.add(null);
  await act(scout, "join");
  expect((await look(scout)).entities[0].areas).toContain("general");
  const { rooms } = await act(scout, "commands/list_rooms");
  expect(rooms.slice(2).map(({ name, x }) => [name, x])).toEqual([
    ["odd", undefined],
    ["den", 2],
  ]);
});

test("a private room admits anyone unless it has a password", async () => {
  const { sim, scout } = await joined(NODE);
  Object.assign(sim.world.room("workshop"), { isPrivate: true, password: "sesame" });
  expect((await attempt(scout, "move", { to: { area: "workshop" } })).code).toBe("refused");
  sim.world.room("workshop").password = undefined;
  expect((await act(scout, "move", { to: { area: "workshop" } })).confirmed).toBe(true);
});

describe.runIf(available("the recording of the older Mesh server", existsSync(RECORDING)))(
  "the recording",
  () => {
    const read = () =>
      readFileSync(RECORDING, "utf8")
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line));

    /** Answers each request and frame as the real server answered the bot's. */
    function replay(records) {
      const fetch = ({ method, url }) => {
        const { pathname } = new URL(url);
        // The one request that was not recorded.
        if (pathname.endsWith("/join")) return Response.json({ joined: true });
        const asked = (record) => record.method === method && record.path.split("?")[0] === pathname;
        const found = records.find(
          (record) => asked(record) && record.who !== "alice" && record.status < 300,
        );
        return Response.json(found?.response ?? {}, { status: found?.status ?? 404 });
      };
      const own = records.filter(({ who, frame }) => who === "bot" && frame);
      const connect = (socket) =>
        socket.on("message", (data) => {
          const index = own.findIndex(({ frame }) => JSON.stringify(frame) === String(data));
          for (const { kind, frame } of index < 0 ? [] : own.slice(index + 1)) {
            if (kind === "ws-send") break;
            socket.send(JSON.stringify(frame));
          }
        });
      return SimulationServer.start({ app: { fetch }, sockets: { "/api/ws": { connect } } });
    }

    test("every frame that the server sent is understood", () => {
      const received = read().filter(({ kind }) => kind === "ws-recv");
      expect(received.length).toBeGreaterThan(40);
      for (const { frame } of received) {
        expect(readFrame({ skipFrame: expect.unreachable }, JSON.stringify(frame)), frame.type).toBeDefined();
      }
    });

    test("an avatar registers, joins, speaks and hears through the real server's own answers", async () => {
      const records = read();
      const server = closing(await replay(records));
      const [alice, bot, lobby] = records.filter(({ step, status }) => step === "register" && status === 201);
      const { gateway, scout } = await gatewayFor({ url: server.url, parentId: alice.response.id });
      await act(scout, "join", { name: "Bot" });
      expect(JSON.parse(requestsTo({ server }, bot.path)[0].body)).toEqual(bot.request);
      const area = lobby.response.id;
      expect(await look(scout)).toMatchObject({
        self: { id: bot.response.id, kind: "bot", position: { area } },
        entities: [{ name: "alice", kind: "person", areas: [area] }],
      });
      expect((await act(scout, "commands/list_rooms")).rooms).toMatchObject([
        { name: "lobby", x: 10, y: -5 },
      ]);
      const spoken = records.find(({ request }) => request?.content);
      expect((await act(scout, "speak", { text: spoken.request.content })).id).toBe(spoken.response.id);

      const messages = records.filter(({ frame }) => frame?.type === "new_message");
      for (const { frame } of messages) server.sendRaw(JSON.stringify(frame));
      const texts = messages.map(({ frame }) => frame.message.content);
      await hears(scout, texts.at(-1));
      const whispered = messages.find(({ frame }) => frame.message.isDm).frame.message.content;
      // Each came twice or more. Two are in the recorded history, and so are not news.
      expect(await heard(scout, "own=true")).toEqual([texts[0], whispered, texts.at(-1)]);
      expect(await heard(scout, "addressed=true")).toEqual([whispered]);
      const shown = JSON.stringify([await gateway.admin.events("own=true"), await look(scout), gateway.logs]);
      expect(shown).not.toMatch(/TOKEN_|\/hook/);
    });
  },
);

test("a bot's name is made inert in links and code too, where this server would call its webhook", async () => {
  const { sim, scout } = await joined(NODE);
  await act(scout, "speak", { text: "https://x.example/@scout/1 https://x.example/@ann/1 `@Scout`" });
  expect(sim.world.posts.at(-1).content).toBe(
    "https://x.example/%40scout/1 https://x.example/@ann/1 `@\u200bScout`",
  );
});
