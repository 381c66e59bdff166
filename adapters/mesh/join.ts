import { type AvatarContext, Pacer, RecentMap, WorldgateError } from "worldgate/adapter";
import { connect, type Session, type TokenState } from "./connection.js";
import type { Dialect } from "./dialect.js";
import { Directory } from "./directory.js";
import { Identity } from "./identity.js";
import { Inbox } from "./inbox.js";
import { move, requireReachable } from "./move.js";
import { Requester } from "./requester.js";
import { Rest } from "./rest.js";
import { Rooms } from "./rooms.js";
import type { Account, Settings } from "./settings.js";

const MAX_TOKENS = 10_000;
const MAX_PACING_WAIT_MS = 5000;

/** Brings avatars into one world. */
export class Joiner {
  private readonly settings: Settings;
  /** The state of each token that has been used in this world. */
  private readonly tokenStates = new RecentMap<TokenState>(MAX_TOKENS);

  constructor(settings: Settings) {
    this.settings = settings;
  }

  async join(avatar: AvatarContext<Account>, dialect: Dialect): Promise<Session> {
    const { settings } = this;
    const { at, resumed, signal } = avatar;
    if (at && !resumed) requireReachable(dialect, at);
    const rest = new Rest(avatar, settings.url, dialect);
    const identity = new Identity(avatar, rest, dialect, settings.parentId);
    const tokenState = this.claimToken(await identity.load(), avatar, dialect);
    const directory = new Directory(avatar.view, dialect);
    const inbox = new Inbox(avatar.view, rest, directory);
    const parts = {
      avatar,
      dialect,
      rest,
      directory,
      inbox,
      requester: new Requester(avatar, tokenState.pacer),
    };
    const session = { ...parts, rooms: new Rooms(parts) };

    await connect(session, identity, tokenState, settings);
    if (resumed || at?.area === undefined) await session.rooms.enterInitialRooms(signal);
    const standsAgain = dialect.name === "go" && at?.x !== undefined && at.area === directory.current;
    if (at && (!resumed || standsAgain)) await move(session, at, signal);
    return session;
  }

  /** Refuses a token that another agent is using, because a second socket would cut off the first. */
  private claimToken(token: string, { agent, signal }: AvatarContext, dialect: Dialect): TokenState {
    const tokenState = this.tokenStates.get(token) ?? {
      pacer: new Pacer(dialect.frameRates, MAX_PACING_WAIT_MS),
      closedAt: 0,
    };
    if (tokenState.holder && tokenState.holder.agent !== agent && !tokenState.holder.signal.aborted) {
      throw new WorldgateError(
        "conflict",
        "Another agent's avatar uses that token. Join with another account.",
      );
    }
    tokenState.holder = { agent, signal };
    this.tokenStates.set(token, tokenState);
    return tokenState;
  }
}
