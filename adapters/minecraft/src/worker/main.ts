/** The worker's thread, on which every client of one world runs. */
import { type ActionContext, type MoveRequest, serveWorker, WorldgateError } from "worldgate/adapter";
import type { CommandName } from "../commands.js";
import type { ConnectRequest, News, Tokens } from "../messages.js";
import { runCommand } from "./commands/index.js";
import { connect } from "./connect.js";
import { Sightings } from "./entities.js";
import { Logins } from "./logins.js";
import { move, route } from "./moves.js";
import type { Player, Server } from "./player.js";
import { PublicChat } from "./public-chat.js";
import { readStatus } from "./status.js";

/** The client reports some 45 movements a second for each walker. The gateway gets four. */
const REPORT_MS = 250;

type Of<T> = T & { connection: number };

const players = new Map<number, Player>();
const sightings = new Sightings();
const server: Server = {
  players,
  post: (news) => post(news),
  chat: new PublicChat((line) => post({ kind: "chat", line })),
  logins: new Logins((account, tokens) => post({ kind: "tokens", account, tokens })),
  report,
};

function report(only?: Player): void {
  const all = [...players.values()];
  if (only && !all.includes(only)) return;
  const { changed, gone } = only
    ? sightings.updateOwn(only.bot)
    : sightings.update(all.map(({ bot }) => bot));
  if (changed.length + gone.length > 0) post({ kind: "entities", changed, gone });
  for (const player of only ? [only] : all) player.report();
}

function playerOn(connection: number): Player {
  const player = players.get(connection);
  if (player) return player;
  throw new WorldgateError("world_offline", "The avatar is not connected. Try again shortly.", {
    retryAfter: 1,
  });
}

const calls = {
  loaded: (): void => {},
  status: readStatus,
  signIn: ({ account, tokens }: { account: string; tokens: Tokens }) => server.logins.signIn(account, tokens),
  connect: (request: ConnectRequest, { signal }: ActionContext) => connect(request, server, signal),
  say: ({ connection, text, to }: Of<{ text: string; to: string | undefined }>) =>
    playerOn(connection).chat.say(text, to),
  move: ({ connection, ...request }: Of<MoveRequest>, action: ActionContext) =>
    playerOn(connection).act(action, (task) => move(task, request)),
  route: ({ connection, ...request }: Of<MoveRequest>, action: ActionContext) =>
    playerOn(connection).act(action, (task) => route(task, request)),
  command: ({ connection, name, input }: Of<{ name: CommandName; input: unknown }>, action: ActionContext) =>
    playerOn(connection).act(action, (task) => runCommand(task, name, input)),
};
export type Calls = typeof calls;

const post: (news: News) => void = serveWorker<News>(calls);
setInterval(() => report(), REPORT_MS);
