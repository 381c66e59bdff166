import { type AvatarContext, path, Serial, WorldgateError, z } from "worldgate/adapter";
import type { Dialect } from "./dialect.js";
import type { Directory } from "./directory.js";
import type { Inbox } from "./inbox.js";
import type { Requester } from "./requester.js";
import { isRefusal, type Rest } from "./rest.js";
import type { Room } from "./wire.js";

const STORAGE_KEY = "rooms";
// Each joined room costs a frame on every reconnect, and the older server allows 60 frames a minute.
const MAX_JOINED = 40;
const MAX_DIRECT_ROOMS = 100;
const MAX_DEFAULTS_TRIED = 5;

export interface SessionParts {
  avatar: AvatarContext;
  dialect: Dialect;
  rest: Rest;
  requester: Requester;
  directory: Directory;
  inbox: Inbox;
}

/** Which rooms an avatar is in, and its subscriptions to them. */
export class Rooms {
  /** The server's time when the avatar joined. In a DM room found later, messages since then count as new. */
  since: number | undefined;
  private readonly parts: SessionParts;
  private readonly turns = new Serial();
  private directRooms: string[] = [];
  private started = false;
  private waitingRefresh: Promise<void> | undefined;

  constructor(parts: SessionParts) {
    this.parts = parts;
  }

  /** Reads the world's state again. Callers share a read that has yet to start. */
  refresh(): Promise<void> {
    const { directory, rest, inbox } = this.parts;
    this.waitingRefresh ??= this.turns.run("state", () =>
      directory.load(async () => {
        this.waitingRefresh = undefined;
        const state = await rest.state();
        const directRooms = await rest.directRooms();
        for (const room of this.directRooms) if (!directRooms.includes(room)) inbox.forget(room);
        this.directRooms = directRooms;
        return { state, directRooms };
      }),
    );
    return this.waitingRefresh;
  }

  /** Like `refresh`, but only logs a failure, for callers that can go on with the cached state. */
  async tryToRefresh(): Promise<void> {
    const { log, signal } = this.parts.avatar;
    await this.refresh().catch((error: unknown) => {
      if (!signal.aborted) log.debug("the state could not be refreshed", { error });
    });
  }

  /** Like `Directory.room`, but looks again before it gives up, since no frame announces a new room. */
  async find(reference: string | undefined, field = "area"): Promise<Room> {
    const { directory } = this.parts;
    if (reference !== undefined && !directory.findRoom(reference)) await this.refresh();
    return directory.room(reference, field);
  }

  /** Subscribes on a new connection to all that the avatar followed, and drops rooms that it has lost. */
  sync(signal: AbortSignal): Promise<void> {
    const { directory, inbox } = this.parts;
    return this.turns.run("rooms", async () => {
      for (const room of directory.joined) {
        signal.throwIfAborted();
        const stays =
          directory.rooms.has(room) &&
          !(await this.wasRemoved(room)) &&
          (await this.tryToEnter(room, signal));
        if (!stays) await this.lose(room);
      }
      for (const room of this.directRooms.slice(0, MAX_DIRECT_ROOMS)) {
        if (!inbox.isFollowing(room)) await this.follow(room, signal, this.started ? this.since : undefined);
      }
      this.started = true;
    });
  }

  /** Enters the rooms from before a restart, or else `general`, or else the first that lets it in. */
  async enterInitialRooms(signal: AbortSignal): Promise<void> {
    const { avatar, directory } = this.parts;
    const stored = avatar.resumed ? await avatar.storage.get(STORAGE_KEY, z.array(z.string())) : undefined;
    const enter = async (room: string): Promise<void> => {
      if (directory.rooms.has(room) && (await this.tryToEnter(room, signal)))
        await this.join(room, true, signal);
    };
    for (const room of stored ?? []) await enter(room);

    const general = directory.findRoom("general");
    const rank = (room: Room): number => (room === general ? 0 : room.private ? 2 : 1);
    const defaults = [...directory.rooms.values()].sort((a, b) => rank(a) - rank(b));
    for (const { id } of defaults.slice(0, MAX_DEFAULTS_TRIED)) if (!directory.current) await enter(id);
  }

  /** Listens to a room from now on. With `stand`, it also becomes the avatar's current one. */
  join(room: string, stand: boolean, signal: AbortSignal): Promise<void> {
    const { directory, inbox } = this.parts;
    const done = (): boolean => (stand ? directory.current === room : directory.joined.includes(room));
    if (done() && inbox.isFollowing(room)) return Promise.resolve();
    return this.turns.run("rooms", async () => {
      const others = directory.joined.filter((id) => id !== room);
      if (others.length >= MAX_JOINED) {
        throw new WorldgateError("conflict", `You are in ${MAX_JOINED} rooms. Leave one with leave_room.`);
      }
      if (stand && inbox.isFollowing(room)) await inbox.showAgain(room);
      try {
        await this.enter(room, signal);
      } catch (error) {
        if (!directory.joined.includes(room)) inbox.forget(room);
        throw error;
      }
      if (!done()) await this.save(stand ? [...others, room] : [room, ...others]);
    });
  }

  leave(room: string, signal: AbortSignal): Promise<void> {
    const { dialect, rest, requester } = this.parts;
    return this.turns.run("rooms", async () => {
      if (dialect.name === "go") await rest.post(path`/api/rooms/${room}/leave`);
      else
        await requester.ask(
          { type: "leave_room", roomId: room },
          ({ kind }) => kind === "unsubscribed",
          signal,
        );
      await this.drop(room);
    });
  }

  /**
   * Deletes and leaves the room in one queued task, so that a refresh cannot report it as a removal by
   * others.
   */
  delete(room: string): Promise<void> {
    const { rest, directory } = this.parts;
    return this.turns.run("rooms", async () => {
      await rest.call("DELETE", path`/api/rooms/${room}`);
      directory.removeRoom(room);
      await this.drop(room);
    });
  }

  async followDirect(room: string, signal: AbortSignal): Promise<void> {
    if (!this.parts.inbox.isFollowing(room)) await this.follow(room, signal, this.since);
  }

  /**
   * Whether the avatar was removed from a room. The state may predate our join, so the server is asked too.
   */
  private async wasRemoved(room: string): Promise<boolean> {
    const { directory, inbox } = this.parts;
    const listed = directory.participants.get(directory.me)?.rooms?.includes(room);
    return listed === false && inbox.isFollowing(room) && inbox.isShutOut(room);
  }

  private async lose(room: string): Promise<void> {
    const { avatar, directory } = this.parts;
    await this.drop(room);
    const nameOf = (id: string): string => directory.rooms.get(id)?.name ?? id;
    const { current, rooms } = directory;
    const what = rooms.has(room) ? `You were removed from ${nameOf(room)}` : `The room ${room} is gone`;
    const where = current === undefined ? "You are in no room; move to one" : `You are in ${nameOf(current)}`;
    avatar.view.notice("removed", `${what}. ${where}.`, { roomId: room });
  }

  private async tryToEnter(room: string, signal: AbortSignal): Promise<boolean> {
    try {
      await this.enter(room, signal);
      return true;
    } catch (error) {
      if (!isRefusal(error) || isRefusal(error, 401)) throw error;
      this.parts.inbox.forget(room);
      return false;
    }
  }

  private async enter(room: string, signal: AbortSignal): Promise<void> {
    const { rest, directory, inbox } = this.parts;
    if (inbox.isFollowing(room)) return;
    try {
      // Join over REST first: its answer is unambiguous, and only a member may read the history.
      await rest.post(path`/api/rooms/${room}/join`);
    } catch (error) {
      const member = directory.participants.get(directory.me)?.rooms?.includes(room);
      if (!isRefusal(error, 409) && !(member && isRefusal(error, 400, 403))) throw error;
    }
    await this.follow(room, signal);
  }

  private follow(room: string, signal: AbortSignal, since?: number): Promise<void> {
    const { dialect, requester, inbox } = this.parts;
    const frame = { type: "join_room", roomId: room };
    return inbox.follow(
      room,
      async () => {
        if (dialect.name === "go") return { link: await requester.tell(frame, signal), confirmed: false };
        await requester.ask(
          frame,
          (incoming) => incoming.kind === "subscribed" && incoming.room === room,
          signal,
        );
        return { link: requester.link, confirmed: true };
      },
      since,
    );
  }

  private drop(room: string): Promise<void> {
    const { directory, inbox } = this.parts;
    inbox.forget(room);
    return this.save(directory.joined.filter((id) => id !== room));
  }

  private save(joined: string[]): Promise<void> {
    this.parts.directory.setJoined(joined);
    return this.parts.avatar.storage.set(STORAGE_KEY, joined);
  }
}
