import { createHash, randomUUID } from "node:crypto";
import { findMentions, RecentKeys, type SpeechInput, type WorldContext } from "worldgate/adapter";
import type { Room } from "./room.js";
import { CITY, type NamedEntity, namedEntity } from "./translate.js";
import { type Line, withoutTokens } from "./wire.js";

const REMEMBERED_LINES = 1000;
const HISTORY_SHOWN = 10;
const MAX_COPY_DELAY_MS = 120_000;

/** One way by which public speech reaches us. It reports each line at most once. */
export interface Source {
  /** How many lines had been heard when this source was opened. */
  readonly since: number;
}

interface Heard {
  id: string;
  key: string;
  number: number;
  at: number;
  sources: Set<Source>;
}

const keyOf = (speaker: NamedEntity, text: string): string =>
  createHash("sha256")
    .update(JSON.stringify([speaker.id, withoutTokens(text).trim()]))
    .digest("base64");

/**
 * Turns lines into speech. Lines have no ids, and one can arrive from several sources: each bot's webhook, or
 * our own send and its echo. The same words from another source are a duplicate; from the same source, new
 * speech.
 */
export class Chat {
  private readonly world: WorldContext<unknown>;
  private readonly room: Room;
  private readonly recent: Heard[] = [];
  private readonly sent = new RecentKeys(REMEMBERED_LINES);
  private readonly shown = new RecentKeys(REMEMBERED_LINES);
  private readonly ourselves: Source = { since: 0 };
  private count = 0;

  constructor(world: WorldContext<unknown>, room: Room) {
    this.world = world;
    this.room = room;
  }

  openSource(): Source {
    return { since: this.count };
  }

  hear(line: Line, source: Source): void {
    if (line.whispered) this.whisper(line);
    else this.hearInPublic(line, source);
  }

  /** Adds to `look` the public lines that follow the last one that it already shows. */
  showEarlier(lines: Line[]): void {
    const said = lines
      .filter(({ whispered }) => !whispered)
      .map(({ from, text }) => ({ speaker: this.room.whoIs(from), text }));
    const known = said.findLastIndex(({ speaker, text }) => this.shown.has(keyOf(speaker, text)));
    for (const { speaker, text } of said.slice(known + 1).slice(-HISTORY_SHOWN)) {
      // Nothing proves that a line under the name of one of our bots was its own.
      if (this.world.agentOf(speaker.id) !== undefined) continue;
      this.shown.add(keyOf(speaker, text));
      this.world.view.addHistory(this.toSpeech(randomUUID(), speaker, text));
    }
  }

  private hearInPublic(line: Line, source: Source): void {
    const asBot = namedEntity("bot", line.from);
    const ours = this.room.botCalled(line.from) !== undefined;
    if (ours && this.sent.has(keyOf(asBot, line.text))) return void this.report(asBot, line.text, source);
    const speaker = this.room.whoIs(line.from);
    // Names can be forged, and no agent should be credited with words that it did not send.
    if (!ours || speaker.kind === "person") this.report(speaker, line.text, source);
  }

  /** Delivers a whisper to the bot that it names. One for anybody else goes nowhere. */
  private whisper({ from, text, toBot }: Line): void {
    const bot = toBot === undefined ? undefined : this.room.botCalled(toBot);
    const speaker = this.room.botCalled(from) ? namedEntity("player", from) : this.room.whoIs(from);
    bot?.avatar.view.hear({ id: randomUUID(), speaker, text, direct: true });
  }

  /** Call before sending: the echo may come ahead of the reply, or without one. */
  expectEcho(name: string, text: string): void {
    this.sent.add(keyOf(namedEntity("bot", name), text));
  }

  /** Reports a bot's own speech unless its echo already has, and returns its id. */
  spoke(name: string, text: string): string {
    return this.report(namedEntity("bot", name), withoutTokens(text), this.ourselves);
  }

  private report(speaker: NamedEntity, text: string, source: Source): string {
    const key = keyOf(speaker, text);
    const at = performance.now();
    const original = this.recent.find(
      (heard) =>
        heard.key === key &&
        heard.number > source.since &&
        at - heard.at < MAX_COPY_DELAY_MS &&
        !heard.sources.has(source),
    );
    if (original) {
      original.sources.add(source);
      return original.id;
    }
    const id = randomUUID();
    this.recent.push({ id, key, number: ++this.count, at, sources: new Set([source]) });
    if (this.recent.length > REMEMBERED_LINES) this.recent.shift();
    this.shown.add(key);
    this.world.view.hear(this.toSpeech(id, speaker, text));
    return id;
  }

  private toSpeech(id: string, speaker: NamedEntity, text: string): SpeechInput {
    return { id, speaker, text, area: CITY.id, mentions: findMentions(text, this.room.everyone()) };
  }
}
