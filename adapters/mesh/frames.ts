import { lenient, parseEach, parseFrame, type Scope, z } from "worldgate/adapter";
import { Id, List, Members, Message, Participant, Room } from "./wire.js";

export interface State {
  rooms: Room[];
  participants: Participant[];
}

/** A frame from either server, translated into one common form. */
export type IncomingFrame =
  | { kind: "welcome"; id: string }
  | { kind: "error"; message: string }
  | { kind: "state"; state: State }
  | { kind: "members"; members: Members }
  | { kind: "subscribed"; room: string }
  | { kind: "unsubscribed" }
  | { kind: "presence"; id: string; online: boolean }
  | { kind: "membership"; room: string; participant: Participant; joined: boolean }
  | { kind: "message"; message: Message }
  | { kind: "edited"; id: string; text: string }
  | { kind: "deleted"; id: string }
  | { kind: "reaction"; name: string; messageId: string; emoji: string; participantId: string }
  | { kind: "typing"; roomId: string; participantId: string };

type Skipper = Pick<Scope, "skipFrame">;

const Frame = z.looseObject({ type: z.string() });
const StateLists = z.object({ rooms: List, participants: List });
const Reaction = z.object({ messageId: Id, emoji: z.string(), participantId: Id });
const Typing = z.object({ roomId: Id, participantId: Id });

export function readState(scope: Skipper, body: unknown): State {
  const { rooms, participants } = parseFrame(StateLists, body);
  return { rooms: parseEach(scope, Room, rooms), participants: parseEach(scope, Participant, participants) };
}

/** Gives undefined for a type that means nothing to us, and throws for a malformed frame. */
export function readFrame(scope: Skipper, text: string): IncomingFrame | undefined {
  const frame = parseFrame(Frame, JSON.parse(text));
  const { type } = frame;
  const who = (): Participant =>
    parseFrame(
      Participant,
      typeof frame.participant === "string" ? { id: frame.participant } : (frame.participant ?? frame),
    );
  switch (type) {
    case "auth_ok":
      return { kind: "welcome", id: who().id };
    case "error":
    case "auth_error":
      return { kind: "error", message: parseFrame(lenient(z.string()), frame.message) ?? "no reason given" };
    case "snapshot":
      return { kind: "state", state: readState(scope, frame) };
    case "room_members":
      return { kind: "members", members: parseFrame(Members, frame.members) };
    case "room_joined":
      return { kind: "subscribed", room: parseFrame(Id, frame.roomId) };
    case "room_left":
      return { kind: "unsubscribed" };
    case "presence":
      return { kind: "presence", id: who().id, online: parseFrame(z.boolean(), frame.online) };
    case "participant_online":
    case "participant_offline":
      return { kind: "presence", id: who().id, online: type === "participant_online" };
    case "participant_joined":
    case "participant_left": {
      const joined = type === "participant_joined";
      return { kind: "membership", room: parseFrame(Id, frame.roomId), participant: who(), joined };
    }
    case "message":
      return { kind: "message", message: parseFrame(Message, frame) };
    case "new_message":
      return { kind: "message", message: parseFrame(Message, frame.message) };
    case "message_edited":
      return {
        kind: "edited",
        id: parseFrame(Id, frame.messageId),
        text: parseFrame(z.string(), frame.content),
      };
    case "message_deleted":
      return { kind: "deleted", id: parseFrame(Id, frame.messageId) };
    case "reaction_added":
    case "reaction_removed":
      return { kind: "reaction", name: type, ...parseFrame(Reaction, frame) };
    case "typing":
      return { kind: "typing", ...parseFrame(Typing, frame) };
    default:
      return undefined;
  }
}
