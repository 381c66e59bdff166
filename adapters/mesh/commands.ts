import { type Commands, DisplayName, defineCommand, Ref, z } from "worldgate/adapter";
import type { Session } from "./connection.js";
import type { Dialect } from "./dialect.js";
import type { IncomingFrame } from "./frames.js";
import { compose, edit, remove as removeMessage } from "./speech.js";
import { Room, RoomPositions, under } from "./wire.js";

const room = Ref.describe("A room's id or name");
const roomOrCurrent = room.optional().describe("A room's id or name; by default the one you are in");
const id = Ref.describe("A message's id, as in speech.heard");

function whereabouts({ directory }: Session): { current: string | undefined; joined: readonly string[] } {
  return { current: directory.current, joined: directory.joined };
}

const COMMON: Commands<Session> = {
  list_rooms: defineCommand({
    description: "Lists the rooms, and which of them you have joined.",
    input: z.strictObject({}),
    readOnly: true,
    async run({ rooms, directory, dialect, rest }: Session) {
      await rooms.refresh();
      const positions =
        dialect.name === "node" ? (await rest.call("GET", "/api/rooms/positions")).read(RoomPositions) : {};
      const listed = [...directory.rooms.values()].map((one) => {
        const [x, y] = positions[one.id] ?? [];
        return {
          id: one.id,
          name: one.name,
          private: one.private,
          joined: directory.joined.includes(one.id),
          x,
          y,
        };
      });
      return { rooms: listed, current: directory.current };
    },
  }),
  create_room: defineCommand({
    description: "Creates a room. Move to it to go there.",
    input: z.strictObject({ name: DisplayName }),
    async run({ rest, directory }: Session, { name }) {
      const created = (await rest.post("/api/rooms", { name })).read(under("room", Room));
      directory.addRoom(created);
      return { id: created.id, name: created.name };
    },
  }),
  join_room: defineCommand({
    description: "Joins a room, so that you hear it too, without moving there.",
    input: z.strictObject({ room }),
    async run(session: Session, input, { signal }) {
      await session.rooms.join((await session.rooms.find(input.room, "room")).id, false, signal);
      return whereabouts(session);
    },
  }),
  leave_room: defineCommand({
    description: "Leaves a room, so that you no longer hear it.",
    input: z.strictObject({ room: roomOrCurrent }),
    async run(session: Session, input, { signal }) {
      await session.rooms.leave((await session.rooms.find(input.room, "room")).id, signal);
      return whereabouts(session);
    },
  }),
  history: defineCommand({
    description: "Reads a room's earlier messages, oldest first.",
    input: z.strictObject({
      room: roomOrCurrent,
      limit: z.int().min(1).max(100).default(20),
      before: z.iso.datetime({ offset: true }).optional().describe("Only what was said before this time"),
    }),
    readOnly: true,
    async run({ rooms, rest, inbox }: Session, { room: reference, limit, before }) {
      const found = await rooms.find(reference, "room");
      const page = await rest.messages(
        found.id,
        limit,
        before === undefined ? undefined : Date.parse(before),
      );
      for (const message of page) inbox.remember(message);
      inbox.showWhispers(page);
      const timeOf = (time: number | undefined): string | undefined =>
        time === undefined ? undefined : new Date(time).toISOString();
      return { messages: page.map((message) => ({ ...inbox.toSpeech(message), at: timeOf(message.time) })) };
    },
  }),
};

function goCommands(maxTextLength: number): Commands<Session> {
  return {
    delete_room: defineCommand({
      description: "Deletes a room, for everyone and for good.",
      input: z.strictObject({ room }),
      async run(session: Session, input) {
        const found = await session.rooms.find(input.room, "room");
        await session.rooms.delete(found.id);
        return whereabouts(session);
      },
    }),
    react: defineCommand({
      description: "Adds a reaction to a message, or removes yours.",
      input: z.strictObject({
        id,
        emoji: z.string().min(1).max(64).describe('Such as "thumbsup"'),
        remove: z.boolean().default(false),
      }),
      async run({ requester, directory }: Session, { id: messageId, emoji, remove }, { signal }) {
        const isEcho = (incoming: IncomingFrame): boolean =>
          incoming.kind === "reaction" &&
          incoming.messageId === messageId &&
          incoming.participantId === directory.me;
        await requester.ask(
          { type: remove ? "remove_reaction" : "add_reaction", messageId, emoji },
          isEcho,
          signal,
        );
        return { id: messageId };
      },
    }),
    edit_message: defineCommand({
      description: "Edits a message of yours.",
      input: z.strictObject({ id, text: z.string().min(1).max(maxTextLength) }),
      async run(session: Session, input, { signal }) {
        await edit(session, input.id, compose(session, input.text.toWellFormed(), []), signal);
        return { id: input.id };
      },
    }),
    delete_message: defineCommand({
      description: "Deletes a message of yours.",
      input: z.strictObject({ id }),
      async run(session: Session, input, { signal }) {
        await removeMessage(session, input.id, signal);
        return { id: input.id };
      },
    }),
    typing: defineCommand({
      description: "Shows others in a room that you are typing. The world does not confirm it.",
      input: z.strictObject({ room: roomOrCurrent }),
      async run({ requester, rooms }: Session, input, { signal }) {
        await requester.tell({ type: "typing", roomId: (await rooms.find(input.room, "room")).id }, signal);
        return { confirmed: false };
      },
    }),
  };
}

export function commandsFor(dialect: Dialect, maxTextLength: number): Commands<Session> {
  return dialect.name === "go" ? { ...COMMON, ...goCommands(maxTextLength) } : COMMON;
}
