import {
  composeMentions,
  type EntityInput,
  parseFrame,
  path,
  type Spoken,
  type Utterance,
  WorldgateError,
} from "worldgate/adapter";
import type { Session } from "./connection.js";
import { kindOf } from "./directory.js";
import type { IncomingFrame } from "./frames.js";
import { whisperOnNode } from "./node-whisper.js";
import { isRefusal } from "./rest.js";
import { type Participant, Posted, Room, under } from "./wire.js";

/** The older server calls a bot's webhook for its @name anywhere in a message, links and code included. */
const ANY_MENTION = /@([\w-]+)/g;

/** Disarms unintended @names. On the older server that includes offline bots, which a webhook can reach. */
export function compose({ dialect, directory }: Session, text: string, mentions: EntityInput[]): string {
  if (dialect.name === "go" || !text.includes("@")) return composeMentions(text, mentions);
  const people = [...directory.participants.values()];
  const callable = new Set(
    people.flatMap((one) => (kindOf(one) === "bot" || one.hasWebhook ? (one.name?.toLowerCase() ?? []) : [])),
  );
  const inert = text.replace(ANY_MENTION, (mention, name: string, at: number) => {
    if (!callable.has(name.toLowerCase())) return mention;
    // In a link's path or query, the escaped form leads to the same place.
    return /[/=?&]/.test(text.charAt(at - 1)) ? `%40${name}` : `@\u200b${name}`;
  });
  return composeMentions(inert, mentions);
}

/** Posts over REST, where the result is unambiguous and the older server's frame limit does not apply. */
async function post(session: Session, room: string, { text, replyTo }: Utterance): Promise<Spoken> {
  const { rest, inbox, directory } = session;
  const thread = inbox.threads.get(replyTo ?? "") ?? { room, root: replyTo };
  // A thread lives in one room, and a whisper may answer what was said in another.
  const threadId = thread.room === room ? thread.root : undefined;
  const reply = await rest.post(path`/api/rooms/${room}/messages`, { content: text, threadId });
  const { id, content = text } = parseFrame(Posted, reply.json);
  // The older server does not echo a posted message. The Go server's echo has the same id, so it is dropped.
  if (id !== undefined) inbox.hear({ id, roomId: room, senderId: directory.me, content, threadId });
  return { id };
}

export async function speak(session: Session, utterance: Utterance, signal: AbortSignal): Promise<Spoken> {
  const { rooms, inbox, directory, dialect } = session;
  // Find the room of a message that only the history command has shown. A reply to a DM must stay in it.
  const threadRoom =
    utterance.area === undefined ? inbox.threads.get(utterance.replyTo ?? "")?.room : undefined;
  if (threadRoom !== undefined && !directory.rooms.has(threadRoom))
    return post(session, threadRoom, utterance);
  const { id: room } = await rooms.find(threadRoom ?? utterance.area);
  await rooms.join(room, false, signal);
  try {
    return await post(session, room, utterance);
  } catch (error) {
    if (!isRefusal(error, 403)) throw error;
    const advice =
      dialect.name === "go"
        ? "Try another room."
        : `Speak with "to", or have your parent send PATCH /api/participants/${directory.me}/permissions {"permission":"public"}.`;
    throw new WorldgateError("refused", `${error.message} ${advice}`, error.extras);
  }
}

export async function whisper(
  session: Session,
  to: EntityInput,
  utterance: Utterance,
  signal: AbortSignal,
): Promise<Spoken> {
  const { dialect, rest, rooms, directory } = session;
  if (dialect.name === "node") return whisperOnNode(session, to, utterance.text, signal);
  // Use a DM room, never a room message's `to` field, which is not documented to be private.
  const opened = await rest.call("POST", "/api/dms", { json: { participantId: to.id }, readOnly: true });
  const { id: room, direct } = opened.read(under("room", Room));
  if (!direct && directory.rooms.has(room)) {
    throw new WorldgateError(
      "refused",
      "The world offered a shared room for this whisper, so nothing was said.",
    );
  }
  await rooms.followDirect(room, signal);
  return post(session, room, utterance);
}

export async function edit(
  { requester }: Session,
  id: string,
  text: string,
  signal: AbortSignal,
): Promise<void> {
  const frame = { type: "edit_message", messageId: id, content: text };
  await requester.ask(frame, (incoming) => incoming.kind === "edited" && incoming.id === id, signal);
}

export async function remove({ requester }: Session, id: string, signal: AbortSignal): Promise<void> {
  const isEcho = (incoming: IncomingFrame): boolean => incoming.kind === "deleted" && incoming.id === id;
  await requester.ask({ type: "delete_message", messageId: id }, isEcho, signal);
}

/** Finds someone who is offline, and so in no view, but can still be written to. */
export async function findAbsent(session: Session, reference: string): Promise<EntityInput | undefined> {
  const { directory, avatar, rooms } = session;
  const wanted = reference.replace(/^@/, "").toLowerCase();
  const everyone = (): Participant[] => [...directory.participants.values()];
  const mayBeMeant = ({ id, name }: Participant): boolean =>
    id === reference || (name?.toLowerCase().startsWith(wanted) ?? false);
  // No frame announces someone who has registered and opened no socket.
  if (!everyone().some(mayBeMeant)) await rooms.tryToRefresh();
  const named = everyone().filter(({ name }) => name?.toLowerCase() === wanted);
  const found = directory.participants.get(reference) ?? (named.length === 1 ? named[0] : undefined);
  return found && !avatar.view.get(found.id) ? directory.toEntity(found) : undefined;
}
