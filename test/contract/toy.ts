import { defineAdapter, socketUrl, superviseSocket, z } from "worldgate/adapter";
import { SimulationServer } from "../../adapters/simulation/server.js";

const PASSWORD = "toy-password";
const MAX_LINE = 100;

/** A world just rich enough for every check: bodies that outlive sockets, history, chat commands and a session token. */
export async function startToyWorld() {
  const bodies = new Map();
  const sockets = new Set();
  const history = [];
  const tokens = [];
  const said = [];
  const whispered = [];
  const broadcast = (frame) => {
    for (const socket of sockets) socket.send(JSON.stringify(frame));
  };
  const chat = (from, text, to) => {
    history.push({ id: String(history.length), from, text, to });
    broadcast({ type: "chat", ...history.at(-1) });
  };
  const take = (id, line) => {
    const [, to, words] = /^\/tell (\S+) (.*)/s.exec(line) ?? [];
    if (to) whispered.push(words) && chat(id, words, to);
    else if (!/^\/(?!\u200b)/.test(line)) said.push(line) && chat(id, line);
  };
  const obey = ({ type, id, text, x, y }) => {
    if (type === "say") take(id, text);
    else if (type === "place") bodies.set(id, { x, y });
    else bodies.delete(id);
  };
  const connect = (socket, { query }) => {
    if (query.password !== PASSWORD) return socket.close(4001);
    sockets.add(
      socket.on("close", () => sockets.delete(socket)).on("message", (data) => obey(JSON.parse(data))),
    );
    tokens.push(`session-${tokens.length}-abcdef`);
    socket.send(JSON.stringify({ type: "welcome", history, session: tokens.at(-1) }));
  };
  const server = await SimulationServer.start({ sockets: { "/": { connect } } });
  return {
    port: server.port,
    settings: ({ url }) => ({ url, password: PASSWORD }),
    badCredentials: { settings: { password: "wrong-password" } },
    secrets: () => [PASSWORD, ...tokens],
    bodies: () => bodies.size,
    say: (text) => chat("visitor", text),
    whisper: ({ entity }, text) => chat("visitor", text, entity),
    said: () => said,
    whispered: () => whispered,
    destination: { x: 3, y: 4 },
    positionOf: ({ entity }) => bodies.get(entity),
    changeBody({ entity }) {
      broadcast({ type: "hurt", id: entity, health: 3 });
      return { vitals: { health: { value: 3 } } };
    },
    causeNotice({ entity }) {
      broadcast({ type: "hurt", id: entity, health: 1 });
      return "harm";
    },
    groundNear: () => [
      { x: -1, y: 0, ground: "outside" },
      { x: 1, y: 0, ground: "open" },
    ],
    sendGarbage: (frame) => server.sendRaw(frame),
    close: () => server.close(),
  };
}

/** An adapter for it that is right, but for the one named flaw. */
export function toyAdapter(flaw) {
  const has = (name) => flaw === name;
  return defineAdapter({
    name: "toy",
    settings: z.strictObject({ url: z.string(), password: z.string() }),
    create(world) {
      const avatars = new Map();
      const health = new Map();
      let connections = 0;
      const hurt = (frame) => {
        if (!has("feels no harm")) health.set(frame.id, frame.health);
        for (const [id, { view }] of avatars) {
          if (id === frame.id || has("alarms everyone")) view.notice("harm", "You were hurt.");
        }
      };
      const hear = ({ id, from, text, to }) => {
        const speaker = { id: has("disowns its echo") ? "someone" : from, name: from, kind: "person" };
        if (!to || has("shares whispers")) world.view.hear({ id, speaker, text });
        if (to) avatars.get(to)?.view.hear({ id, speaker, text, direct: true });
      };
      const welcome = ({ history, session }, link) => {
        const again = connections++ > 0;
        if (has("leaks its session")) world.view.native("welcome", { session });
        for (const line of history) {
          if (has("replays history")) hear(line);
          else if (has("repeats on reconnect") && again) hear({ ...line, id: `${connections}-${line.id}` });
          else world.view.markHeard(line.id);
        }
        link.ready();
        if (!has("fakes life")) return;
        const timer = setInterval(link.alive, 50);
        link.signal.addEventListener("abort", () => clearInterval(timer));
      };
      const socket = superviseSocket(world, {
        url: socketUrl(world.settings.url, `/?password=${world.settings.password}`),
        onClose: (code, _reason, link) =>
          code === 4001 && !has("retries bad credentials") && link.fail("Bad password"),
        onMessage(text, link) {
          if (has("dies of garbage") && !text.startsWith("{")) link.fail("Bad frame");
          const frame = JSON.parse(text);
          if (frame.type === "welcome") welcome(frame, link);
          if (frame.type === "chat") hear(frame);
          if (frame.type === "hurt") hurt(frame);
        },
      });
      const place = (id, x, y) => {
        if (x === 0 || !has("only claims to move")) socket.send({ type: "place", id, x, y });
        world.view.put({ id, kind: "bot", type: "bot", position: { area: "main", x, y } });
        return { position: { area: "main", x, y }, confirmed: true };
      };
      // As game clients do, it cuts a long line into several without a word.
      const chat = (id, line) => {
        for (const text of line.match(new RegExp(`.{1,${MAX_LINE}}`, "gsu")))
          socket.send({ type: "say", id, text });
      };
      let joins = 0;
      return {
        textLimit: has("splits after its guard") ? undefined : { max: MAX_LINE, unit: "bytes" },
        whisperPrefix: has("hides its whisper prefix") ? () => "" : undefined,
        compose: (text) => text.replace(/^\//, has("guards after the slash") ? "/\u200b" : "\u200b/"),
        body: (id) => ({ vitals: { health: { value: health.get(id) ?? 9 } }, inventory: [], conditions: [] }),
        terrain: (_id, { x, y }) => (Math.min(x, y) >= 0 || has("paves the void") ? "open" : "outside"),
        async whisper(id, to, { text }) {
          chat(id, has("whispers aloud") ? `${to.name}: ${text}` : `/tell ${to.id} ${text}`);
          return {};
        },
        async join(avatar) {
          const fresh = has("leaves bodies behind") || (has("forgets its body") && avatar.resumed);
          const id = fresh ? `${avatar.agent}-${++joins}` : avatar.agent;
          avatars.set(id, avatar).get(id).claim(id);
          place(id, 0, 0);
          return id;
        },
        leave: async (id) => has("leaves bodies behind") || socket.send({ type: "remove", id }),
        move: async (id, { to }) => place(id, to.x, to.y),
        async speak(id, { text }) {
          chat(id, has("mangles Unicode") ? text.slice(0, 37) : text);
          if (has("speaks twice")) chat(id, text);
          return {};
        },
      };
    },
  });
}
