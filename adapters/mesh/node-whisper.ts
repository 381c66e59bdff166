import { type EntityInput, type Spoken, WorldgateError } from "worldgate/adapter";
import type { Session } from "./connection.js";
import { type Directory, hearsOnlyMentions } from "./directory.js";
import type { IncomingFrame } from "./frames.js";

const MAX_SUGGESTED_ROOMS = 5;

/** A room that both are members of, the avatar's current one first. */
function sharedRoom({ participants, joined, me }: Directory, other: string): string | undefined {
  const theirs = participants.get(other)?.rooms ?? [];
  const ours = [...joined.toReversed(), ...(participants.get(me)?.rooms ?? [])];
  return ours.find((room) => theirs.includes(room));
}

/** The error to throw if a whisper stored in `room`, or in no room, would never be read. */
function obstacle(
  directory: Directory,
  to: EntityInput,
  room: string | undefined,
): WorldgateError | undefined {
  const listener = directory.participants.get(to.id);
  const name = JSON.stringify(to.name ?? to.id);
  const field = "to";
  if (!listener) {
    return new WorldgateError("not_found", `${name} is not on this mesh, so no whisper reaches them.`, {
      field,
    });
  }
  if (hearsOnlyMentions(listener)) {
    const detail = `${name} hears no whispers, only mentions. Speak in a room with "mentions", which is public.`;
    return new WorldgateError("unreachable", detail, { field });
  }
  if (listener.online !== false || room !== undefined) return undefined;
  const theirs = (listener.rooms ?? [])
    .slice(0, MAX_SUGGESTED_ROOMS)
    .map((id) => directory.rooms.get(id)?.name ?? id);
  const advice =
    theirs.length > 0
      ? `Use join_room on one of ${JSON.stringify(theirs)}, and whisper again.`
      : "Try again when they are back.";
  const detail = `${name} is offline and shares no room with you, so the whisper cannot reach them. ${advice}`;
  return new WorldgateError("unreachable", detail, { field });
}

/**
 * The older server echoes every DM, whether it was delivered or not. One that names a room stays in that
 * room's history, where only the two can read it. Any other is lost unless its listener is online.
 */
export async function whisperOnNode(
  { directory, rooms, requester }: Session,
  to: EntityInput,
  content: string,
  signal: AbortSignal,
): Promise<Spoken> {
  // No frame tells of an invitation to a room or of a deleted participant.
  if (!directory.participants.get(to.id)?.online || sharedRoom(directory, to.id) === undefined)
    await rooms.refresh();
  const roomId = sharedRoom(directory, to.id);
  const refusal = obstacle(directory, to, roomId);
  if (refusal) throw refusal;

  let loss: WorldgateError | undefined;
  const isEcho = (incoming: IncomingFrame): boolean => {
    if (incoming.kind !== "message") return false;
    const { message } = incoming;
    if (!message.isDm || message.senderId !== directory.me || message.content !== content) return false;
    // Frames come in order, so at its echo we know whether the listener was still online.
    if (roomId === undefined) loss = obstacle(directory, to, roomId);
    return true;
  };
  const echo = await requester.ask({ type: "dm", recipientId: to.id, roomId, content }, isEcho, signal);
  if (loss) throw loss;
  return { id: echo.kind === "message" ? echo.message.id : undefined };
}
