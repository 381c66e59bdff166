import { type AvatarContext, Pacer, RecentMap, WorldgateError } from "worldgate/adapter";
import { connect, type Seat, type Session } from "./connection.js";
import type { Dialect } from "./dialect.js";
import { Directory } from "./directory.js";
import { Identity } from "./identity.js";
import { Inbox } from "./inbox.js";
import { Line } from "./line.js";
import { move, requireReachable } from "./move.js";
import { Rest } from "./rest.js";
import { Rooms } from "./rooms.js";
import type { Account, Settings } from "./settings.js";

const MAX_SEATS = 10_000;
const MAX_PACING_WAIT_MS = 5000;

/** Brings avatars into one world. */
export class Entrance {
  private readonly settings: Settings;
  /** The state of each token that has been used in this world. */
  private readonly seats = new RecentMap<Seat>(MAX_SEATS);

  constructor(settings: Settings) {
    this.settings = settings;
  }

  async join(avatar: AvatarContext<Account>, dialect: Dialect): Promise<Session> {
    const { settings } = this;
    const { at, resumed, signal } = avatar;
    if (at && !resumed) requireReachable(dialect, at);
    const rest = new Rest(avatar, settings.url, dialect);
    const identity = new Identity(avatar, rest, dialect, settings.parentId);
    const seat = this.takeSeat(await identity.load(), avatar, dialect);
    const directory = new Directory(avatar.view, dialect);
    const inbox = new Inbox(avatar.view, rest, directory);
    const parts = { avatar, dialect, rest, directory, inbox, line: new Line(avatar, seat.pacer) };
    const session = { ...parts, rooms: new Rooms(parts) };

    await connect(session, identity, seat, settings);
    if (resumed || at?.area === undefined) await session.rooms.settle(signal);
    const standsAgain = dialect.name === "go" && at?.x !== undefined && at.area === directory.current;
    if (at && (!resumed || standsAgain)) await move(session, at, signal);
    return session;
  }

  /** Refuses a token that another agent is using, because a second socket would cut off the first. */
  private takeSeat(token: string, { agent, signal }: AvatarContext, dialect: Dialect): Seat {
    const seat = this.seats.get(token) ?? {
      pacer: new Pacer(dialect.frameRates, MAX_PACING_WAIT_MS),
      closedAt: 0,
    };
    if (seat.holder && seat.holder.agent !== agent && !seat.holder.signal.aborted) {
      throw new WorldgateError(
        "conflict",
        "Another agent's avatar uses that token. Join with another account.",
      );
    }
    seat.holder = { agent, signal };
    this.seats.set(token, seat);
    return seat;
  }
}
