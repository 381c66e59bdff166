import type { EventEmitter } from "node:events";
import mineflayer, { type Bot, type BotOptions } from "mineflayer";
import pathfinding from "mineflayer-pathfinder";
import { WorldgateError } from "worldgate/adapter";
import type { AvatarNews, ConnectRequest } from "../messages.js";
import { Player, type Server } from "./player.js";
import { kickEnding, loginRefusal, networkFailure, onlineMode, wordsOf } from "./refusals.js";
import { readStatus } from "./status.js";

const STATUS_MS = 5000;
const ALIVE_MS = 200;

/** A wrong version gives no usable error at login, so the server is asked first. */
async function versionFor({ host, port, version }: ConnectRequest): Promise<string> {
  const status = await readStatus({ host, port, version, timeoutMs: STATUS_MS }).catch((error: unknown) => {
    // A server may have its status turned off, and still take logins.
    if (version) return { version, problem: undefined };
    throw error;
  });
  if (status.problem) throw new WorldgateError("refused", status.problem);
  return status.version;
}

/** Makes a packet that the library cannot handle cost only itself, and not every avatar on this thread. */
function containFailures({ _client: client }: Bot, onFailure: () => void): void {
  const emit = client.emit.bind(client);
  client.emit = (name: string | symbol, ...args: unknown[]): boolean => {
    try {
      return emit(name, ...args);
    } catch {
      onFailure();
      return true;
    }
  };
}

/** Runs one player's connection. It never resolves: it rejects with the reason for the connection's end. */
export async function connect(request: ConnectRequest, server: Server, signal: AbortSignal): Promise<never> {
  const { connection, host, port, username, microsoft, viewDistance } = request;
  const tell = (news: AvatarNews): void => server.post({ kind: "avatar", connection, news });
  const version = await versionFor(request);
  signal.throwIfAborted();

  const bot = mineflayer.createBot({
    ...({ host, port, version, username, viewDistance, auth: "offline" } satisfies BotOptions),
    ...(microsoft && server.logins.optionsFor(username)),
    hideErrors: true,
    logErrors: false,
    // These guess the speaker from the text, which a player can imitate.
    defaultChatPatterns: false,
    plugins: { pathfinder: pathfinding.pathfinder },
  });
  const client = bot._client;
  const ending = new AbortController();
  const ended = new Promise<never>((_, reject) => {
    ending.signal.addEventListener("abort", () => reject(ending.signal.reason));
  });
  const end = (reason: unknown): void => {
    ending.abort(reason);
    client.socket?.destroy();
  };
  containFailures(bot, () => tell({ kind: "unreadable" }));

  let aliveAt = 0;
  client.on("packet", () => {
    if (performance.now() - aliveAt < ALIVE_MS) return;
    aliveAt = performance.now();
    tell({ kind: "alive" });
  });
  // The socket may be opened after the end, behind a name lookup or a login.
  (client as EventEmitter).on("connect", () =>
    ending.signal.aborted ? client.socket.destroy() : tell({ kind: "opened" }),
  );
  client.on("encryption_begin", ({ shouldAuthenticate }: { shouldAuthenticate?: boolean }) => {
    if (!microsoft && shouldAuthenticate !== false) end(onlineMode());
  });
  client.prependListener("disconnect", ({ reason }: { reason: unknown }) =>
    end(loginRefusal(wordsOf(bot, reason), client.username)),
  );
  client.on("kick_disconnect", ({ reason }: { reason: unknown }) => {
    const words = wordsOf(bot, reason);
    const error = kickEnding(words);
    const text = `You were kicked from the server (${words}). Join again to return.`;
    if (error.code === "refused") tell({ kind: "notice", name: "kicked", text, payload: { reason: words } });
    end(error);
  });
  bot.on("error", (error) => end(networkFailure(error)));
  // The last packets, a kick among them, may still be in the decompressor when the socket closes.
  bot.on(
    "end",
    () => void setTimeout(end, 100, new WorldgateError("world_offline", "The server closed the connection")),
  );
  signal.addEventListener("abort", () => end(signal.reason));

  bot.once("login", () => {
    const player = new Player(bot, server, tell, ending.signal);
    const admit = (): void => {
      if (ending.signal.aborted) return;
      server.players.set(connection, player);
      server.report();
      tell({ kind: "ready", textLimit: player.chat.limit });
    };
    player.enter().then(admit).catch(end);
  });
  try {
    return await ended;
  } finally {
    server.players.delete(connection);
    server.report();
  }
}
