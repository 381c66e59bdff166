import {
  type AdapterWorker,
  type AvatarContext,
  type Body,
  type EntityInput,
  type Ground,
  type Link,
  Pacer,
  type Spoken,
  supervise,
} from "worldgate/adapter";
import { type AvatarNews, cellIndex, GROUNDS, type Tiles, tileKey } from "./messages.js";
import type { MicrosoftAccounts } from "./microsoft.js";
import { toPlayerName } from "./names.js";
import type { Account, Settings } from "./settings.js";
import type { SharedView } from "./shared-view.js";
import type { Calls } from "./worker/main.js";

/** Mojang's server kicks at about ten lines in a burst, and forgives one a second. */
const BURST_LINES = 4;

/** What the avatars of one world have in common. */
export interface Shared {
  settings: Settings;
  worker: AdapterWorker<Calls>;
  view: SharedView;
  microsoft: MicrosoftAccounts;
  /** Who takes the worker's news of each live connection. */
  listeners: Map<number, (news: AvatarNews) => void>;
  textLimit: number;
}

let lastConnection = 0;

/** One avatar on the gateway's thread. It keeps its player connected, and holds what a look asks for. */
export class Session {
  connection = 0;
  body: Body | undefined;
  private readonly avatar: AvatarContext<Account>;
  private readonly shared: Shared;
  private readonly pacer: Pacer;
  private tiles: Tiles = new Map();
  private players: string[] = [];

  private constructor(avatar: AvatarContext<Account>, shared: Shared) {
    this.avatar = avatar;
    this.shared = shared;
    this.pacer = new Pacer([{ count: BURST_LINES, perMs: BURST_LINES * shared.settings.paceMs }]);
  }

  static async join(avatar: AvatarContext<Account>, shared: Shared): Promise<Session> {
    const session = new Session(avatar, shared);
    const { username = toPlayerName(avatar.name, avatar.agent), microsoft } = avatar.account ?? {};
    // Before connecting, since a second login under one name throws the first out.
    if (!microsoft) avatar.claim(username);
    // Loading the libraries and signing in take seconds, which must not count against the handshake.
    const before = async (): Promise<void> => {
      if (microsoft) avatar.claim(await shared.microsoft.signIn(microsoft, avatar));
      else await shared.worker.call("loaded", undefined);
    };
    await supervise(avatar, {
      before,
      connect: (link) => session.connect(link, microsoft ?? username, microsoft !== undefined),
    }).whenReady();
    return session;
  }

  async say(text: string, to: string | undefined, signal: AbortSignal): Promise<Spoken> {
    await this.pacer.take(signal);
    return this.shared.worker.call("say", { connection: this.connection, text, to });
  }

  playerCalled(reference: string): EntityInput | undefined {
    const name =
      this.players.find((each) => each === reference) ??
      this.players.find((each) => each.toLowerCase() === reference.toLowerCase());
    return name === undefined ? undefined : this.shared.view.player(name);
  }

  groundAt(x: number, z: number): Ground | undefined {
    return GROUNDS[this.tiles.get(tileKey(x, z))?.[cellIndex(x, z)] ?? -1];
  }

  /** The worker's call lasts as long as the connection, and fails with the reason for its end. */
  private async connect(link: Link, username: string, microsoft: boolean): Promise<void> {
    const { settings, worker, listeners } = this.shared;
    const { host, port, version, viewDistance } = settings;
    const connection = ++lastConnection;
    this.connection = connection;
    listeners.set(connection, (news) => link.signal.aborted || this.take(news, link));
    try {
      const request = { connection, host, port, version, viewDistance, username, microsoft };
      await worker.call("connect", request, { signal: link.signal });
    } finally {
      listeners.delete(connection);
    }
  }

  private take(news: AvatarNews, link: Link): void {
    const { view, skipFrame } = this.avatar;
    switch (news.kind) {
      case "opened":
        link.opened();
        break;
      case "alive":
        link.alive();
        break;
      case "ready":
        this.shared.textLimit = news.textLimit;
        link.ready();
        break;
      case "body":
        this.body = news.body;
        break;
      case "terrain":
        this.tiles = news.tiles;
        break;
      case "players":
        this.players = news.names;
        break;
      case "whisper":
        view.hear({ ...this.shared.view.speechOf(news.line), direct: true });
        break;
      case "system":
        view.native("message", { text: news.text, sender: news.sender });
        break;
      case "notice":
        view.notice(news.name, news.text, news.payload);
        break;
      case "unreadable":
        skipFrame("a packet that the client could not handle");
    }
  }
}
