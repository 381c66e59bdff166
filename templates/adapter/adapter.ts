import { randomUUID } from "node:crypto";
import {
  type AvatarContext,
  BaseUrl,
  type Destination,
  type Driver,
  defineAdapter,
  defineCommand,
  type EntityInput,
  findMentions,
  outcomeUnknown,
  type Position,
  Replies,
  type SocketLink,
  socketUrl,
  superviseSocket,
  WorldgateError,
  z,
} from "worldgate/adapter";

const SIZE = 20;

const Settings = z.strictObject({ url: BaseUrl, password: z.string().min(1) });
type Settings = z.infer<typeof Settings>;

// What the world sends. Unknown fields are ignored; a frame that does not fit is counted and skipped.
const Person = z.object({ name: z.string(), bot: z.boolean(), x: z.number(), y: z.number() });
type Person = z.infer<typeof Person>;
const Reply = z.object({
  type: z.literal("reply"),
  id: z.string(),
  error: z.string().optional(),
  result: z.unknown().optional(),
});
type Reply = z.infer<typeof Reply>;
const Frame = z.discriminatedUnion("type", [
  Reply,
  z.object({ type: z.literal("people"), people: z.array(Person) }),
  z.object({ type: z.literal("said"), id: z.string(), from: Person, text: z.string(), private: z.boolean() }),
]);

interface Session {
  request(type: string, fields: object): Promise<unknown>;
}

function toEntity({ name, bot, x, y }: Person): EntityInput & { name: string; position: Position } {
  return { id: name, name, kind: bot ? "bot" : "person", type: "visitor", position: { area: "main", x, y } };
}

function toCell(to: Destination): { x: number; y: number } {
  const { x, y } = to.entity?.position ?? to;
  if (x !== undefined && y !== undefined) return { x, y };
  throw new WorldgateError("invalid_request", "This world is one grid. Give x and y, or an entity.");
}

async function say(session: Session, fields: { text: string; to?: string }): Promise<{ id: string }> {
  return { id: z.string().parse(await session.request("say", fields)) };
}

/** Opens one avatar's socket, which the kit keeps up. What it returns is the `session` of every later call. */
async function join({ url, password }: Settings, avatar: AvatarContext): Promise<Session> {
  const { name, view } = avatar;
  const replies = new Replies<Reply>();
  const start = avatar.at && toCell(avatar.at);
  let current: SocketLink;

  async function request(type: string, fields: object, link = current): Promise<unknown> {
    const id = randomUUID();
    const send = () => link.send({ id, type, ...fields });
    const reply = await replies.ask(id, send, avatar.timing.requestMs, link.signal);
    // It may have taken effect, so it must not be sent again.
    if (!reply) throw outcomeUnknown("the world did not answer");
    if (reply.error) throw new WorldgateError("refused", `The world says: ${reply.error}`);
    return reply.result;
  }

  avatar.claim(name);
  const socket = superviseSocket(avatar, {
    url: socketUrl(url, "/socket"),
    // Runs on every reconnect too. Throwing `refused` stops the retries.
    async onOpen(link) {
      await request("hello", { name, password, at: view.get(name)?.position ?? start }, link);
      current = link;
      link.ready();
    },
    // Tell the view what is so, and it works out the events.
    onMessage(text) {
      const frame = Frame.parse(JSON.parse(text));
      if (frame.type === "reply") replies.answer(frame.id, frame);
      if (frame.type === "people") view.snapshot(frame.people.map(toEntity));
      if (frame.type === "said") {
        const mentions = findMentions(frame.text, view.all());
        view.hear({
          id: frame.id,
          speaker: toEntity(frame.from),
          text: frame.text,
          direct: frame.private,
          mentions,
        });
      }
    },
  });
  await socket.whenReady();
  return { request };
}

export default defineAdapter({
  name: "__NAME__",
  settings: Settings,
  create: (world): Driver<Session> => ({
    join: (avatar) => join(world.settings, avatar),
    async move(session, { to }) {
      const { position } = toEntity(Person.parse(await session.request("move", toCell(to))));
      return { position, confirmed: true };
    },
    speak: (session, { text }) => say(session, { text }),
    whisper: (session, to, { text }) => say(session, { text, to: to.id }),
    // Asked for each cell of a look's map, so answer from what is already known.
    terrain: (_session, { x, y }) => (Math.min(x, y) >= 0 && Math.max(x, y) < SIZE ? "open" : "outside"),
    // The gateway splits longer speech.
    textLimit: { max: 200, unit: "codepoints" },
    commands: {
      roll: defineCommand({
        description: "Rolls a die",
        input: z.strictObject({ sides: z.int().min(2).max(100).default(6) }),
        run: async (session, { sides }) => ({ rolled: await session.request("roll", { sides }) }),
      }),
    },
  }),
});
