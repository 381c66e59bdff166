import { type EntityInput, type EntityKind, findMentions, parseEach, RecentMap } from "worldgate/adapter";
import type { Avatar } from "./settings.js";
import { Chat, List } from "./wire.js";

const MAX_SPEAKERS = 1000;
/** The game's clock is known only to the second. */
const CLOCK_SLACK_MS = 2000;

/** Turns chat into speech, and remembers who spoke, since most of them are out of sight. */
export class Hearing {
  /** By id and by lower-case name. */
  readonly speakers: RecentMap<EntityInput> = new RecentMap(2 * MAX_SPEAKERS);
  private readonly avatar: Avatar;
  private readonly kindOf: (playerId: string) => EntityKind;

  constructor(avatar: Avatar, kindOf: (playerId: string) => EntityKind) {
    this.avatar = avatar;
    this.kindOf = kindOf;
  }

  /** Of the chat that comes with a login, only what was said while a socket was down is news. */
  catchUp(recent: unknown, gapStart: number | undefined, selfId: string | undefined): void {
    const messages = parseEach(this.avatar, Chat, List.catch([]).parse(recent))
      .map((chat) => ({ chat, at: Date.parse(chat.timestamp_utc ?? chat.timestamp ?? "") }))
      .sort((a, b) => a.at - b.at);
    for (const { chat, at } of messages) {
      if (gapStart !== undefined && at >= gapStart - CLOCK_SLACK_MS) this.hear(chat, selfId, at);
      else this.avatar.view.markHeard(chat.id);
    }
  }

  hear(message: unknown, selfId: string | undefined, saidAt?: number): void {
    const { view } = this.avatar;
    const [chat] = parseEach(this.avatar, Chat, [message]);
    if (!chat) return;
    const id = chat.sender_id ?? "spacemolt";
    // Own speech is reported when the game takes it, whether or not it is echoed.
    if (id === selfId) return;
    const name = chat.sender ?? id;
    const kind = chat.empire_official || !chat.sender_id ? "npc" : this.kindOf(id);
    for (const key of [id, name.toLowerCase()]) this.speakers.set(key, { id, name, kind, type: "player" });
    const players = [...view.all()].filter(({ type }) => type === "player");
    view.hear({
      id: chat.id,
      speaker: { id, name, kind },
      text: chat.content,
      area: chat.system_id,
      channel: chat.channel,
      direct: chat.channel === "private",
      mentions: findMentions(chat.content, players),
      saidAt,
    });
  }
}
