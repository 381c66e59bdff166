import {
  type EntityInput,
  type EntityKind,
  findMentions,
  parseEach,
  parseFrame,
  RecentKeys,
  RecentMap,
  type SpeechInput,
  type WorldClock,
} from "worldgate/adapter";
import type { Connection } from "./connection.js";
import type { Avatar } from "./settings.js";
import { Chat, List } from "./wire.js";

const MAX_SPEAKERS = 1000;
const MAX_SHOWN = 100;
const HISTORY_LIMIT = 10;
/** The most that the game gives at once. */
const INBOX_LIMIT = 100;
const GAME = "spacemolt";
/** The game's clock is known only to the second. */
const CLOCK_SLACK_MS = 2000;

/** Turns chat into speech, and remembers who spoke, since most of them are out of sight. */
export class Hearing {
  /** Recent speakers, by id and by lower-case name. */
  readonly speakers: RecentMap<EntityInput> = new RecentMap(2 * MAX_SPEAKERS);
  /** The ids of messages already shown. Adding one again would put it after the ship's own answer to it. */
  private readonly shown = new RecentKeys(MAX_SHOWN);
  private readonly avatar: Avatar;
  private readonly kindOf: (playerId: string) => EntityKind;

  constructor(avatar: Avatar, kindOf: (playerId: string) => EntityKind) {
    this.avatar = avatar;
    this.kindOf = kindOf;
  }

  /** Handles the chat that comes with a login. Only what was said during an outage is reported as new. */
  catchUp(
    recent: unknown,
    gapStart: number | undefined,
    selfId: string | undefined,
    clock: WorldClock,
  ): void {
    const { view } = this.avatar;
    for (const { chat, at } of this.oldestFirst(recent)) {
      if (gapStart === undefined) view.addHistory(this.toSpeech(chat));
      else if (at >= gapStart - CLOCK_SLACK_MS) this.hear(chat, selfId, clock.toLocal(at));
      else view.markHeard(chat.id);
    }
  }

  /** Adds this place's earlier chat to `look`. The history is optional, so a failed read is ignored. */
  async recall(connection: Connection, selfId: string): Promise<void> {
    const { view } = this.avatar;
    const histories = await Promise.all(
      ["local", "system"].map((target) => this.historyOf(connection, target, HISTORY_LIMIT)),
    );
    for (const { chat } of this.oldestFirst(histories.flat())) {
      // Own speech is shown already, under an id of ours.
      if (chat.sender_id !== selfId && !this.shown.has(chat.id)) view.addHistory(this.toSpeech(chat));
    }
  }

  /** The chat that comes with a login is short, so other talk can crowd out the whispers of an outage. */
  async recoverWhispers(connection: Connection, gapStart: number, selfId: string): Promise<void> {
    this.catchUp(
      await this.historyOf(connection, "private", INBOX_LIMIT),
      gapStart,
      selfId,
      connection.clock,
    );
  }

  hear(message: unknown, selfId: string | undefined, saidAt?: number): void {
    const [chat] = parseEach(this.avatar, Chat, [message]);
    // Own speech is reported when the game takes it, whether or not it is echoed.
    if (chat && (chat.sender_id ?? GAME) !== selfId)
      this.avatar.view.hear({ ...this.toSpeech(chat), saidAt });
  }

  private historyOf(connection: Connection, target: string, limit: number): Promise<unknown[]> {
    return connection.query("spacemolt_social/get_chat_history", { target, limit }).then(
      ({ messages }) => parseFrame(List.catch([]), messages),
      (error: unknown) => {
        this.avatar.log.debug("the chat history could not be read", { error });
        return [];
      },
    );
  }

  private oldestFirst(messages: unknown): { chat: Chat; at: number }[] {
    return parseEach(this.avatar, Chat, parseFrame(List.catch([]), messages))
      .map((chat) => ({ chat, at: Date.parse(chat.timestamp_utc ?? chat.timestamp ?? "") }))
      .sort((a, b) => a.at - b.at);
  }

  private toSpeech(chat: Chat): SpeechInput {
    this.shown.add(chat.id);
    const id = chat.sender_id ?? GAME;
    const name = chat.sender ?? id;
    const kind = chat.empire_official || !chat.sender_id ? "npc" : this.kindOf(id);
    for (const key of [id, name.toLowerCase()]) this.speakers.set(key, { id, name, kind, type: "player" });
    const players = [...this.avatar.view.all()].filter(({ type }) => type === "player");
    return {
      id: chat.id,
      speaker: { id, name, kind },
      text: chat.content,
      area: chat.system_id,
      channel: chat.channel,
      direct: chat.channel === "private",
      mentions: findMentions(chat.content, players),
    };
  }
}
