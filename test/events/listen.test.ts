import { once } from "node:events";
import { connect } from "node:net";
import { expect, it } from "vitest";
import { closing } from "../support/gateway.js";
import { numbered, stage, texts } from "./stage.js";

const SPEECH = { types: ["speech.heard"] };
const listen = async (client, body = {}) => texts((await client.post("/v1/listen", body)).events);

/** Starts a long listen, and returns how to hang up. That resolves once the gateway has hung up too. */
async function startListening({ gateway, scout }) {
  const socket = closing(
    Object.assign(connect(new URL(gateway.url).port, "127.0.0.1"), { close: () => socket.destroy() }),
  );
  const body = JSON.stringify({ wait: 60, filter: SPEECH });
  const headers = `host: gateway\r\nauthorization: Bearer ${scout.key}\r\ncontent-length: ${body.length}`;
  await new Promise((sent) => socket.write(`POST /v1/listen HTTP/1.1\r\n${headers}\r\n\r\n${body}`, sent));
  return async () => {
    await once(socket.resume().end(), "close");
    await scout.get("/v1/me");
  };
}

it("gives each agent what is new to it since it was created, once", async () => {
  const { gateway, scout, say, cursor } = await stage();
  say("one");
  const late = await gateway.agent("late");
  say("two");
  say("three");
  await cursor();
  expect(await listen(scout, { limit: 2 })).toEqual(["one", "two"]);
  expect(await listen(scout)).toEqual(["three"]);
  expect(await listen(scout)).toEqual([]);
  expect(await listen(late)).toEqual(["two", "three"]);
});

it("returns cursors from which a lost reply can be read again", async () => {
  const { scout, say } = await stage();
  const waiting = scout.post("/v1/listen", { wait: 20 });
  say("one");
  const { events, previous, next } = await waiting;
  expect(texts(events)).toEqual(["one"]);
  expect(await scout.get(`/v1/events?after=${previous}`)).toEqual({ events, next });
});

it("leaves out moves, changes and native events unless asked", async () => {
  const { gateway, scout, views, cursor } = await stage();
  const curious = await gateway.agent("curious");
  const ada = { id: "ada", kind: "person", type: "person", position: { area: "main", x: 1, y: 1 } };
  views.hall.put(ada);
  views.hall.put({ ...ada, name: "Ada", position: { area: "main", x: 2, y: 1 } });
  views.hall.native("noise", {});
  await cursor();
  expect(await listen(scout)).toEqual(["entity.appeared"]);
  const asked = await listen(curious, { filter: { types: ["entity.*", "native"] } });
  expect(asked).toEqual(["entity.appeared", "entity.moved", "entity.changed", "native"]);
});

it("never gives one event to two concurrent listens", async () => {
  const { scout, say } = await stage();
  const listens = numbered(8).map(() => listen(scout, { wait: 20, limit: 2 }));
  const said = numbered(16);
  for (const text of said) say(text);
  expect((await Promise.all(listens)).flat().sort()).toEqual(said.sort());
});

it("loses nothing to a caller who left while waiting", async () => {
  const world = await stage();
  const hangUp = await startListening(world);
  await world.cursor();
  await hangUp();
  world.say("one");
  await world.cursor();
  expect(await listen(world.scout)).toEqual(["one"]);
});

it("loses nothing to a caller who left while its cursor was being saved", async () => {
  const world = await stage();
  const hangUp = await startListening(world);
  const saving = world.faults.stall((_events, writes) => writes[0]?.collection === "listen-cursors");
  world.say("one");
  const release = await saving;
  await hangUp();
  release();
  expect(await listen(world.scout)).toEqual(["one"]);
});

it("keeps its place across a restart", async () => {
  const { scout, say, restart } = await stage();
  say("one");
  expect(await listen(scout, { wait: 20 })).toEqual(["one"]);
  say("two");
  await restart();
  expect(await listen(scout, { filter: SPEECH })).toEqual(["two"]);
});
