import {
  type Link,
  type Pacer,
  poll,
  type SocketLink,
  sleep,
  socketUrl,
  superviseSocket,
  WorldgateError,
} from "worldgate/adapter";
import { type IncomingFrame, readFrame } from "./frames.js";
import type { Identity } from "./identity.js";
import { isRefusal } from "./rest.js";
import type { Rooms, SessionParts } from "./rooms.js";
import type { Settings } from "./settings.js";

// A little over the time that the kit gives a socket to close.
const CLOSING_MS = 600;

export interface Session extends SessionParts {
  rooms: Rooms;
}

/** The state of one participant's token, which outlives each session that uses it. */
export interface TokenState {
  pacer: Pacer;
  /** The agent that is using the token, until `signal` aborts. */
  holder?: { agent: string; signal: AbortSignal };
  /** The time by which the token's last socket is sure to be closed. */
  closedAt: number;
}

/** Keeps an avatar's socket up and its state fresh. Resolves when it is first ready. */
export function connect(
  session: Session,
  identity: Identity,
  tokenState: TokenState,
  settings: Settings,
): Promise<void> {
  const { avatar, dialect, rest, requester, directory, rooms } = session;
  let loadedOn: Link | undefined;

  const welcome = (id: string, link: SocketLink): void => {
    try {
      avatar.claim(id);
    } catch (error) {
      if (WorldgateError.is(error)) link.fail(error.message);
      throw error;
    }
    directory.me = id;
    requester.link = link;
  };

  const loadRooms = (link: Link): void => {
    loadedOn = link;
    const catchUp = async (): Promise<void> => {
      await rooms.refresh();
      await rooms.sync(link.signal);
    };
    session.inbox.holding(catchUp).then(link.ready, (error: unknown) => {
      // After a 401, the next connection attempt renews the token or fails for good.
      if (isRefusal(error, 401)) link.drop(error.message);
      else link.end(error);
    });
  };

  const socket = superviseSocket(avatar, {
    // Never the `wsUrl` of the bootstrap reply, which may name another host.
    url: socketUrl(settings.url, dialect.socketPath),
    async before() {
      // Wait for the old socket to close. If it closed after the new login, the new one would get no frames.
      await sleep(Math.max(0, tokenState.closedAt - performance.now()), avatar.signal);
      const now = await identity.verify();
      rooms.since ??= now;
    },
    onOpen(link) {
      link.signal.addEventListener("abort", () => {
        tokenState.closedAt = performance.now() + CLOSING_MS;
      });
      link.send({ type: dialect.authFrame, token: rest.token });
    },
    onClose(code, _reason, link) {
      link.drop(`The connection closed (code ${code})`);
      tokenState.closedAt = 0;
    },
    onMessage(text, link) {
      const incoming = readFrame(avatar, text);
      if (!incoming) return;
      if (requester.link !== link) {
        if (incoming.kind === "welcome") welcome(incoming.id, link);
        if (incoming.kind === "error") link.drop(`The world refused the login: ${incoming.message}`);
        return;
      }
      if (apply(session, incoming, link) === "stale") refresher.soon();
      requester.receive(incoming);
      if (loadedOn !== link && (incoming.kind === "state" || incoming.kind === "members")) loadRooms(link);
    },
  });

  const refresher = poll(avatar, {
    optional: true,
    everyMs: settings.refreshMs,
    run: async () => socket.online && requester.link && refresh(session, requester.link),
  });
  return socket.whenReady();
}

/**
 * Polls for what no frame reports: positions, new rooms and DMs, and that the server no longer sends to us.
 */
async function refresh({ avatar, dialect, directory, rooms, inbox }: Session, link: Link): Promise<void> {
  try {
    await rooms.refresh();
    if (dialect.name === "node" && directory.participants.get(directory.me)?.online === false) {
      return link.drop("The world no longer sends to this connection");
    }
    await inbox.recheck();
    await rooms.sync(link.signal);
  } catch (error) {
    if (isRefusal(error, 401)) link.drop(error.message);
    else if (WorldgateError.is(error, "rate_limited")) throw error;
    else if (!link.signal.aborted) avatar.log.warn("the state could not be refreshed", { error });
  }
}

/** Applies a frame, and returns "stale" if the state should be read again soon. */
function apply(session: Session, incoming: IncomingFrame, link: Link): "stale" | undefined {
  const { avatar, directory, inbox } = session;
  const { view } = avatar;
  const { participants, rooms } = directory;
  switch (incoming.kind) {
    case "state":
      return void directory.replace(incoming.state);
    case "members":
      directory.setMembers(incoming.members);
      return Object.keys(incoming.members).every((room) => rooms.has(room)) ? undefined : "stale";
    case "presence":
      if (!participants.has(incoming.id)) return "stale";
      return void directory.update(incoming.id, { online: incoming.online });
    case "membership":
      if (!participants.has(incoming.participant.id) && !incoming.joined) return undefined;
      return void directory.setMembership(incoming.participant, incoming.room, incoming.joined);
    case "message":
      // Only the state says whether the sender is a bot and whether the room is a DM, so speech waits for it.
      if (inbox.namesUnknown(incoming.message)) {
        inbox.holding(() => session.rooms.tryToRefresh()).catch(link.end);
      }
      return void inbox.inOrder(() => inbox.receive(incoming.message, link));
    case "edited":
      return void inbox.inOrder(() => view.editSpeech(incoming.id, incoming.text));
    case "deleted":
      return void inbox.inOrder(() => view.deleteSpeech(incoming.id));
    case "reaction": {
      const { name, messageId, emoji, participantId } = incoming;
      return void inbox.inOrder(() => view.native(name, { messageId, emoji, participantId }));
    }
    case "typing":
      return void view.native("typing", { roomId: incoming.roomId, participantId: incoming.participantId });
    default:
      return undefined;
  }
}
