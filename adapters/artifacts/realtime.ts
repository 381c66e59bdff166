import { isDeepStrictEqual } from "node:util";
import { parseEach, parseFrame, superviseSocket, z } from "worldgate/adapter";
import type { Actor } from "./actor.js";
import { noticePendingItem } from "./notices.js";
import { Frame, GameEvent, LogEntry, Player } from "./wire.js";

/** Follows the paid members' socket for one avatar. Polling works without it, so it never sets a status. */
export function followRealtime(actor: Actor, url: string): void {
  const { character } = actor;
  const { avatar, game } = character;
  let version: unknown;

  async function onLog(data: unknown): Promise<void> {
    const entry = parseFrame(LogEntry, data);
    if (entry.character !== character.sheet.name || (await actor.performed(entry.cooldown_expiration)))
      return;
    avatar.view.native("account_log", data);
    // Leave the read to the paced poll, so that another program's actions cannot use up the budget.
    character.sheetStale = true;
    game.poller.soon();
  }

  function onVersion(data: unknown): void {
    if (version !== undefined && !isDeepStrictEqual(version, data)) {
      game.geography.expire();
      game.catalogue.expire();
      game.poller.soon();
      avatar.view.native("version", data);
    }
    version = data;
  }

  superviseSocket(avatar, {
    url,
    optional: true,
    onOpen(link) {
      link.send({ token: character.token });
      // The server neither acknowledges the token nor replays missed events, so poll to catch up.
      link.ready();
      game.poller.soon();
    },
    onClose(_code, _reason, link) {
      if (!game.members.has(character)) link.fail("The avatar has failed");
    },
    onMessage(text) {
      const { type, data } = parseFrame(Frame, JSON.parse(text));
      switch (type) {
        case "test":
          return;
        case "version":
          return onVersion(data);
        case "account_log":
          return onLog(data);
        case "online_characters":
          return game.players.show(parseEach(avatar, Player, parseFrame(z.array(z.unknown()), data)));
        case "event_spawn":
        case "event_removed":
          return game.geography.pushEvent(parseFrame(GameEvent, data), type === "event_spawn");
        case "pending_item_received":
          noticePendingItem(avatar.view, data);
          return avatar.view.native(type, data);
        case "achievement_unlocked":
          character.achievementsStale = true;
          return avatar.view.native(type, data);
        default:
          if (!game.exchange.share(type, data)) avatar.view.native(type, data);
      }
    },
  });
}
