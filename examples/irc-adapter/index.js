import { randomInt, randomUUID } from "node:crypto";
import { Client } from "irc-framework";
import {
  defineAdapter,
  findNames,
  inertNames,
  outcomeUnknown,
  Pacer,
  RecentKeys,
  Replies,
  Serial,
  stripFormatting,
  supervise,
  WorldgateError,
  z,
} from "worldgate/adapter";

const CHANNEL = /^[#&][^\s,:\p{Cc}]{1,49}$/u;
const NOT_IN_NICK = /[^\w[\]{}\\|^`-]+/g;
// Every error numeric but 422, which only says that there is no message of the day.
const REFUSAL = /^(?!422)[45]\d\d$/;
const NICK_WAITS = 3;
const REMEMBERED_INVITATIONS = 100;
// The kit reconnects and watches for silence, so the library must not. `raw` skips its line splitting.
const OPTIONS = { auto_reconnect: false, ping_interval: 0, ping_timeout: 0, username: "worldgate" };

const Settings = z.strictObject({
  host: z.string().min(1),
  port: z.int().min(1).max(65535).default(6697),
  tls: z.boolean().default(true),
  password: z
    .string()
    .regex(/^\P{Cc}+$/u, "must be one line")
    .optional(),
  channel: z.string().regex(CHANNEL, 'must be a channel, such as "#lobby"'),
  paceMs: z.int().min(0).default(2000),
});

const idOf = (name) => name.toLowerCase();
const toNick = (name) =>
  name
    .replace(NOT_IN_NICK, "_")
    .replace(/^[\d-]/, "_$&")
    .slice(0, 30);

/** @param {import("worldgate/adapter").Destination} to */
function channelOf(to) {
  const area = to.entity?.position?.area ?? to.area ?? "";
  if (CHANNEL.test(area) && Buffer.byteLength(area) <= 50) return idOf(area);
  throw new WorldgateError("invalid_request", 'IRC has only channels. Name one, as in {area: "#lobby"}.');
}

/** One connection of one avatar. It lasts as long as `link`. */
function dial(session, settings, link) {
  const { avatar, nick } = session;
  const { host, port, tls, password } = settings;
  const irc = new Client({ ...OPTIONS, host, port, tls, password, nick, gecos: nick });
  const replies = new Replies();
  const serial = new Serial();
  let refusal;

  // IRC acknowledges nothing, but answers in order: an error before our PONG is about our line.
  const request = (words, signal) =>
    serial.run("line", async () => {
      await session.pacer.take(signal);
      link.signal.throwIfAborted();
      const token = randomUUID();
      const send = () => {
        refusal = undefined;
        irc.raw(words);
        irc.ping(token);
      };
      const reply = await replies.ask(token, send, avatar.timing.requestMs, link.signal);
      if (!reply) throw outcomeUnknown("the server did not answer");
      if (reply.refusal) throw reply.refusal;
    });

  irc.raw_middleware.use((command, { params }, _line, _client, next) => {
    link.alive();
    const said = params.at(-1);
    if (command === "PONG") replies.answer(said, { refusal });
    if (REFUSAL.test(command))
      refusal = new WorldgateError("refused", `The server says: ${said}`, { native: command });
    // A nick that was ours a moment ago is freed once the server notices the dead connection.
    if (command === "433" && session.returning) nickInUse(session, params[1], link);
    else if (command === "432" || command === "433") link.fail(`${said}. Join with another name.`);
    else if (
      command === "464" ||
      (command === "ERROR" && !irc.connection.registered && /password/i.test(said))
    )
      link.fail("The server refused the password");
    try {
      if (!link.signal.aborted) next();
    } catch {
      avatar.skipFrame("malformed IRC line");
    }
  });
  irc.on("socket connected", link.opened);
  irc.on("socket close", (error) => link.drop(error ? error.message : "The server closed the connection"));
  irc.on("registered", () => enter(session, session.channel, link.signal).then(link.ready, link.end));
  link.signal.addEventListener("abort", () => irc.connection.end(undefined, true));
  Object.assign(session, { irc, request });
  mirror(session, irc, link);
  showTopics(session, irc);
  noticeInvitations(session, irc);
  irc.connect();
}

/** Waits a few attempts for the nick, and then takes another: someone else may have it by now. */
function nickInUse({ avatar, irc, nick, waits }, tried, link) {
  const count = (waits.get(avatar.agent) ?? 0) + 1;
  waits.set(avatar.agent, count);
  if (count <= NICK_WAITS) link.drop(`The nick ${tried} is still in use`);
  else irc.changeNick(`${nick.slice(0, 6)}${randomInt(100, 1000)}`);
}

/** Tells the avatar's view what the server reports. The view works out the events. */
function mirror(session, irc, link) {
  const { view, claim } = session.avatar;
  const isHere = ({ channel }) => idOf(channel) === session.channel;
  const remove = (nick) => view.remove(idOf(nick));
  irc.on("userlist", ({ channel, users }) => {
    if (idOf(channel) !== session.wanted) return;
    if (!isHere({ channel })) irc.part(session.channel);
    Object.assign(session, { channel: session.wanted, returning: true });
    session.waits.delete(session.avatar.agent);
    claim(idOf(irc.user.nick));
    view.setAreas([{ id: session.channel, name: channel }]);
    view.snapshot(users.map(({ nick }) => member(session, nick)));
  });
  irc.on("join", (event) => isHere(event) && view.put(member(session, event.nick)));
  irc.on("part", (event) => isHere(event) && remove(event.nick));
  irc.on("quit", ({ nick }) => remove(nick));
  irc.on("kick", (event) => {
    if (!isHere(event)) return;
    if (idOf(event.kicked) !== idOf(irc.user.nick)) return remove(event.kicked);
    const { nick: by, message: reason } = event;
    const text = `${by} kicked you from ${session.channel} (${stripFormatting(reason)}). Join again to return.`;
    view.notice("kicked", text, { area: session.channel, by, reason });
    link.fail(`Kicked from ${session.channel}`);
  });
  irc.on("nick", ({ nick, new_nick: renamed }) => {
    if (idOf(nick) === idOf(irc.user.nick)) claim(idOf(renamed));
    remove(nick);
    view.put(member(session, renamed));
  });
  irc.on("privmsg", ({ nick, target, message }) => hear(session, nick, target, message));
  irc.on("action", ({ nick, target, message }) => hear(session, nick, target, `* ${nick} ${message}`));
}

/** A channel's topic comes after our join and before its member list, and again when it changes. */
function showTopics(session, irc) {
  let latest = {};
  const show = ({ channel: name }) => {
    const { channel: id, avatar } = session;
    if (idOf(name) === id && latest.id === id)
      avatar.view.setAreas([{ id, name, description: latest.topic }]);
  };
  irc.on("join", ({ nick, channel }) => {
    if (idOf(nick) === idOf(irc.user.nick)) latest = { id: idOf(channel) };
  });
  irc.on("topic", (event) => {
    if (idOf(event.channel) === latest.id) latest.topic = stripFormatting(event.topic) || undefined;
    show(event);
  });
  irc.on("userlist", show);
}

/** Once for each channel, since anyone can repeat an invitation. */
function noticeInvitations({ avatar }, irc) {
  const seen = new RecentKeys(REMEMBERED_INVITATIONS);
  irc.on("invite", ({ nick: by, invited, channel }) => {
    const area = idOf(channel);
    if (idOf(invited) !== idOf(irc.user.nick) || !seen.add(area)) return;
    avatar.view.notice("invited", `${by} invites you to ${area}. Move there to accept.`, { area, by });
  });
}

/** @returns {import("worldgate/adapter").EntityInput} */
function member({ agentOf, channel }, nick) {
  const kind = agentOf(idOf(nick)) ? "bot" : "person";
  return { id: idOf(nick), kind, type: "user", name: nick, position: { area: channel } };
}

function hear(session, nick, target, text) {
  const { view } = session.avatar;
  const id = randomUUID();
  const direct = !/^[#&]/.test(target);
  const mentions = findNames(stripFormatting(text), view.all());
  const speaker = { ...member(session, nick), name: nick };
  view.hear({ id, speaker, text, direct, area: direct ? undefined : idOf(target), mentions });
  return { id };
}

async function enter(session, channel, signal) {
  session.wanted = channel;
  await session.request(["JOIN", channel], signal);
  if (session.channel !== channel)
    throw new WorldgateError("refused", `The server kept you out of ${channel}.`);
  return { position: { area: channel }, confirmed: true };
}

async function say(session, target, text, { signal }) {
  await session.request(["PRIVMSG", target, text], signal);
  // IRC does not echo, so the avatar's own speech is reported here.
  return hear(session, session.irc.user.nick, target, text);
}

function compose(text, mentions, { session, relayed }) {
  // A line break would start a command, and \x01 a CTCP request.
  const line = stripFormatting(text).replace(/\p{Cc}+/gu, " ");
  // Clients ping on a bare nick, and a name from another world may be someone else's here.
  const body = relayed ? inertNames(line, session.avatar.view.all()) : line;
  return [...mentions.map(({ name }) => `${name}:`), body].join(" ");
}

export default defineAdapter({
  name: "irc",
  settings: Settings,
  create({ settings, agentOf }) {
    // How often each agent has found its nick in use, which must outlast a failed join.
    const waits = new Map();
    return {
      async join(avatar) {
        const nick = toNick(avatar.name);
        const channel = channelOf(avatar.at ?? { area: settings.channel });
        const pacer = new Pacer([{ count: 1, perMs: settings.paceMs }]);
        const session = { avatar, agentOf, nick, channel, pacer, waits, returning: avatar.resumed };
        const connection = supervise(avatar, {
          connect: (link) => dial(session, settings, link),
          probe: () => session.irc.ping(),
        });
        await connection.whenReady();
        return session;
      },
      move: (session, { to }, { signal }) => enter(session, channelOf(to), signal),
      speak: (session, { text, area = session.channel }, action) =>
        say(session, channelOf({ area }), text, action),
      whisper: (session, to, { text }, action) => say(session, toNick(to.id), text, action),
      // Anyone on the server can be whispered to, in sight or not.
      lookUp: (session, name, use) =>
        use === "speak" && toNick(name) === name ? member(session, name) : undefined,
      compose,
      // What is left of a 512-byte line once the server has put the sender and the target in front.
      textLimit: { max: 340, unit: "bytes" },
      whisperPrefix: () => "",
    };
  },
});
