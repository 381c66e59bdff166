import { once } from "node:events";
import { createServer } from "node:http";
import { WebSocketServer } from "ws";
import { afterTrial } from "./processes.js";

const IDENTIFIER = '{"channel":"ApiChannel"}';
const PEOPLE = 1000;
const ROW = 2000;
const PING_MS = 3000;
// An hour ahead, so that nobody's presence lapses during a run.
const STAMP = new Date(Date.now() + 3_600_000).toISOString().replace(/\.\d+/, "");

/** Appears once in each person's entity and nowhere else, so that readers can count events by one byte. */
export const MARK = "~";

/** Move `n` goes to a cell of its own, by which a receiver can tell which frame it has got. */
export const moveNumbersIn = (body) =>
  Array.from(
    body.matchAll(/"(?:pos":\{|position":\{"area":"\w+",)"x":(\d+),"y":(\d+)/g),
    ([, x, y]) => y * ROW + Number(x),
  );

/** With every field that the real service sends. */
export function person(id, x, y, message = null) {
  return {
    id,
    type: "Avatar",
    pos: { x, y },
    person_name: `Person ${MARK}${id}`,
    user_id: id,
    direction: "right",
    message,
    image_path: `https://images.example/people/${id}.jpg`,
    flair: null,
    muted: false,
    updated_at: STAMP,
    last_present_at: STAMP,
    last_idle_at: null,
    last_seen_at: STAMP,
    zoom_user_id: null,
    zoom_user_display_name: null,
    zoom_meeting_topic: null,
    rc_hub_visit_today: false,
    rc_hub_visit_notes: null,
  };
}

/** One entity in every four cells of a square, a tenth of them people. */
export function crowd(count) {
  const side = Math.ceil(Math.sqrt(count));
  const entities = Array.from({ length: count }, (_, n) => {
    const [x, y] = [2 * (n % side), 2 * Math.floor(n / side)];
    const isPerson = (n % side) % 10 === (3 * Math.floor(n / side)) % 10;
    return isPerson
      ? person(n + 1, x, y)
      : { id: n + 1, type: "Wall", pos: { x, y }, color: "gray", wall_text: null };
  });
  return { cols: 2 * side, rows: 2 * side, entities };
}

const data = (type, payload) => JSON.stringify({ identifier: IDENTIFIER, message: { type, payload } });

/** Framed ahead of time, so that the sender is never what limits a rate. */
function framed(text) {
  const body = Buffer.from(text);
  return Buffer.concat([Buffer.from([0x81, 126, body.length >> 8, body.length & 255]), body]);
}

/** With `turning`, each move also changes the person's direction, which makes a second event. */
export function moves(from, count, { turning = false } = {}) {
  const frame = (n) => {
    const moved = person(1 + (n % PEOPLE), n % ROW, Math.floor(n / ROW));
    if (turning && Math.floor(n / PEOPLE) % 2 === 0) moved.direction = "left";
    return framed(data("entity", moved));
  };
  return Buffer.concat(Array.from({ length: count }, (_, n) => frame(from + n)));
}

export const speech = (text) => framed(data("entity", person(1, 0, 0, { text, sent_at: STAMP })));

const standingPeople = () => ({
  cols: ROW,
  rows: 10_000,
  entities: Array.from({ length: PEOPLE }, (_, n) => person(n + 1, n, 9999)),
});

/** Just enough of RC Together to send a snapshot, take bots and their speech, and pour out frames. */
export async function startWorld(snapshot = standingPeople()) {
  let ids = 9_000_000;
  const pos = { x: (snapshot.cols >> 1) | 1, y: (snapshot.rows >> 1) | 1 };
  const server = createServer((request, response) => {
    const bot = { id: ids++, type: "Bot", name: "scout", pos };
    request.resume().on("end", () => response.end(JSON.stringify(request.method === "GET" ? [] : bot)));
  });
  const sockets = new WebSocketServer({ server });
  let wire;
  sockets.on("connection", (ws, request) => {
    ws.on("error", () => {}).send('{"type":"welcome"}');
    // The adapter takes a cable without these for stalled.
    const pings = setInterval(() => ws.send('{"type":"ping"}'), PING_MS);
    ws.once("close", () => clearInterval(pings));
    ws.once("message", () => {
      wire = request.socket;
      ws.send(data("world", snapshot));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTrial(() => {
    for (const ws of sockets.clients) ws.terminate();
    server.close().closeAllConnections();
  });
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** Resolves once the system has taken the bytes. */
    send: (bytes) => new Promise((sent) => wire.write(bytes, sent)),
  };
}
