import { createHttp, type Http, type Link, poll, type WorldContext, WorldgateError } from "worldgate/adapter";
import { connectBridge } from "./bridge.js";
import { Chat } from "./chat.js";
import { Host } from "./host.js";
import { Registrar } from "./registrar.js";
import { connectRelay } from "./relay.js";
import { Room } from "./room.js";
import type { Settings } from "./settings.js";
import { CITY } from "./translate.js";
import type { Line } from "./wire.js";

/** What the bots of one world share. */
export interface City {
  world: WorldContext<Settings>;
  host: Host;
  registrar: Registrar;
  room: Room;
  chat: Chat;
}

/** Swallows an error that concerns one bot's token, so that it does not take the whole world offline. */
function unlessAboutOneBot(error: unknown): false {
  if (WorldgateError.is(error, "refused") || WorldgateError.is(error, "rate_limited")) return false;
  throw error;
}

/** Reads the room once for all avatars. The bots' tokens take turns, since only use reveals a revoked one. */
async function survey(room: Room, turn: number): Promise<void> {
  const reader = [...room.bots][turn % room.bots.size];
  const refreshed = reader && (await room.refresh(reader).then(() => true, unlessAboutOneBot));
  if (!refreshed) await room.listBots();
  for (const bot of room.bots) if (bot.missing) await bot.revive().catch(unlessAboutOneBot);
}

/** Connects by either transport. The world is online only while a game host answers. */
export function openCity(world: WorldContext<Settings>): City & { bridge: Http | undefined } {
  const { relayUrl = "", url, pollMs, idlePollMs } = world.settings;
  world.addSecret(relayUrl);
  world.view.setAreas([CITY]);

  let polling: Link | undefined;
  const goOffline = (reason: string): void => polling?.drop(reason);
  const onLine = (line: Line): void => chat.hear(line, source);
  const bridge = url === undefined ? undefined : createHttp(world, `${url}/api`);
  const transport = bridge
    ? connectBridge(world, bridge)
    : connectRelay(world, relayUrl, { onLine, onLost: goOffline });
  const host = new Host(world, transport, goOffline);
  const room: Room = new Room(world, host, {
    onEarlier: (lines) => chat.showEarlier(lines),
    onNew: bridge && onLine,
  });
  const chat = new Chat(world, room);
  const source = chat.openSource();

  let surveyedAt = 0;
  let turn = 0;
  const poller = poll(world, {
    everyMs: pollMs,
    async run(link) {
      polling = link;
      if (poller.online && room.bots.size === 0 && performance.now() - surveyedAt < idlePollMs) return;
      await transport.whenReady?.();
      if (link.signal.aborted) return;
      await survey(room, turn++);
      surveyedAt = performance.now();
    },
  });
  return { world, host, room, chat, bridge, registrar: new Registrar(world, host) };
}
