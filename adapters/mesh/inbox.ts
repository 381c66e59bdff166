import {
  findMentions,
  type Link,
  RecentKeys,
  RecentMap,
  type SpeechInput,
  type View,
} from "worldgate/adapter";
import { type Directory, kindOf } from "./directory.js";
import { type HistoryCursor, messagesAfter, PAGE_SIZE } from "./history.js";
import { ifAllowed, isRefusal, type Rest } from "./rest.js";
import type { Message } from "./wire.js";

const MAX_HELD = 5000;
const HISTORY_SHOWN = 10;
const REMEMBERED_MESSAGES = 10_000;
const REMEMBERED_UNKNOWN_IDS = 1000;

interface Progress {
  /** The last known message. Undefined while we may not read the room's history. */
  cursor?: HistoryCursor | undefined;
  /** The connection that has missed nothing in this room. Only its messages advance the cursor. */
  link?: Link | undefined;
  /** Where to read again from, after a subscription that the server did not confirm. */
  recheck?: HistoryCursor | undefined;
}

/** Turns messages into speech, in order and once each, whether they come live or from history. */
export class Inbox {
  /** Where each recent message belongs, for replies to it. */
  readonly threads = new RecentMap<{ room: string; root: string }>(REMEMBERED_MESSAGES);
  /** The newest message of each recent thread. */
  private readonly lastInThread = new RecentMap<string>(REMEMBERED_MESSAGES);
  /** Senders and rooms that were not known when a message named them. */
  private readonly unknownIds = new RecentKeys(REMEMBERED_UNKNOWN_IDS);
  private readonly view: View;
  private readonly rest: Rest;
  private readonly directory: Directory;
  private readonly progress = new Map<string, Progress>();
  private readonly held: (() => void)[] = [];
  private holds = 0;

  constructor(view: View, rest: Rest, directory: Directory) {
    this.view = view;
    this.rest = rest;
    this.directory = directory;
  }

  /** Runs a live report now, or after the history that is being fetched. */
  inOrder(report: () => void): void {
    if (this.holds > 0 && this.held.length < MAX_HELD) this.held.push(report);
    else report();
  }

  async holding(task: () => Promise<void>): Promise<void> {
    this.holds++;
    try {
      await task();
    } finally {
      if (--this.holds === 0) for (const report of this.held.splice(0)) report();
    }
  }

  isFollowing(room: string): boolean {
    return this.progress.get(room)?.link?.signal.aborted === false;
  }

  /** Subscribes, and hears what was missed. In a new room, that is what came after `since`, or from now on. */
  follow(
    room: string,
    subscribe: () => Promise<{ link: Link | undefined; confirmed: boolean }>,
    since?: number,
  ): Promise<void> {
    return this.holding(async () => {
      const progress = this.progress.get(room) ?? {
        cursor: since === undefined ? await this.takeHistory(room) : { time: since },
      };
      this.progress.set(room, progress);
      const { link, confirmed } = await subscribe();
      const newest = await this.catchUp(room, progress.recheck ?? progress.cursor);
      progress.cursor = newest ?? progress.cursor;
      progress.recheck = confirmed ? undefined : progress.cursor;
      progress.link = link;
    });
  }

  /** Shows a room's history again on return, since other rooms' speech may have pushed it out of `look`. */
  showAgain(room: string): Promise<void> {
    return this.holding(async () => {
      const { cursor, recheck } = this.progress.get(room) ?? {};
      const { id } = recheck ?? cursor ?? {};
      if (id === undefined) return;
      const page = await this.rest.messages(room, PAGE_SIZE).catch(() => []);
      // Stop at the cursor: later messages may still have to be reported as new speech.
      this.show(page.slice(0, page.findIndex((message) => message.id === id) + 1));
    });
  }

  /** Whether the server refuses a history that it used to give, as it does to someone who is no member. */
  async isShutOut(room: string): Promise<boolean> {
    if (!this.progress.get(room)?.cursor) return false;
    return this.rest.messages(room, 1).then(
      () => false,
      (error: unknown) => isRefusal(error, 403),
    );
  }

  forget(room: string): void {
    this.progress.delete(room);
  }

  /** Hears what was said between reading a room's history and the subscription taking hold. */
  async recheck(): Promise<void> {
    for (const [room, progress] of this.progress) {
      const from = progress.recheck;
      if (!from) continue;
      await this.catchUp(room, from);
      if (progress.recheck === from) progress.recheck = undefined;
    }
  }

  /**
   * Whether a message is the first to name an unknown sender or room. Each counts only once, because senders
   * on other meshes are never listed.
   */
  namesUnknown({ senderId, roomId }: Message): boolean {
    const { directory, unknownIds } = this;
    const newSender = !directory.participants.has(senderId) && unknownIds.add(senderId);
    const newRoom = roomId !== undefined && !directory.knowsRoom(roomId) && unknownIds.add(roomId);
    return newSender || newRoom;
  }

  receive(message: Message, link: Link): void {
    const progress = this.progress.get(message.roomId ?? "");
    // A server may also send from rooms in which the participant is a member but the avatar is not.
    if (!progress && !this.toSpeech(message).direct) return;
    this.hear(message);
    if (progress?.link === link) progress.cursor = cursorAt(message);
  }

  hear(message: Message, saidAt?: number): void {
    const { id, threadId } = message;
    this.remember(message);
    const follows = this.lastInThread.get(threadId ?? "");
    const isNew = this.view.hear({ ...this.toSpeech(message), follows, saidAt });
    if (isNew && threadId !== undefined) this.lastInThread.set(threadId, id);
  }

  remember({ id, roomId, threadId }: Message): void {
    if (roomId !== undefined) this.threads.set(id, { room: roomId, root: threadId ?? id });
  }

  /** Tells the gateway of the whispers among earlier messages, so that a reply to one stays private. */
  showWhispers(messages: Message[]): void {
    const said = messages.map((message) => ({
      ...this.toSpeech(message),
      saidAt: this.rest.clock.toLocal(message.time),
    }));
    for (const speech of said) if (speech.direct) this.inOrder(() => this.view.addHistory(speech));
  }

  toSpeech({ id, roomId = "", senderId, senderName, content, threadId, to, isDm }: Message): SpeechInput {
    const { me, rooms, participants } = this.directory;
    const sender = participants.get(senderId);
    // A room that is not listed may be a DM that we have yet to learn of, so it counts as private.
    const direct = isDm === true || to === me || !rooms.has(roomId);
    const named = findMentions(content, participants.values());
    return {
      id,
      speaker: { id: senderId, name: senderName ?? sender?.name ?? senderId, kind: kindOf(sender) },
      text: content,
      area: rooms.has(roomId) ? roomId : undefined,
      direct,
      mentions: to === undefined || named.includes(to) ? named : [to, ...named],
      replyTo: threadId,
    };
  }

  /** Marks a room's history as already heard, and makes `look` show its last messages. */
  private async takeHistory(room: string): Promise<HistoryCursor | undefined> {
    const page = await ifAllowed(this.rest.messages(room, PAGE_SIZE));
    for (const message of page ?? []) {
      this.remember(message);
      this.view.markHeard(message.id);
      if (message.threadId !== undefined) this.lastInThread.set(message.threadId, message.id);
    }
    this.show(page ?? []);
    return page && cursorAt(page.at(-1));
  }

  /** Adds earlier messages to `look`. DMs are left out, because they would displace the room's own speech. */
  private show(messages: Message[]): void {
    const said = messages.map((message) => ({
      ...this.toSpeech(message),
      saidAt: this.rest.clock.toLocal(message.time),
    }));
    for (const speech of said.filter(({ direct }) => !direct).slice(-HISTORY_SHOWN))
      this.view.addHistory(speech);
  }

  /** Reports the messages after `cursor` as speech, and resolves to the cursor of the newest. */
  private async catchUp(room: string, cursor: HistoryCursor | undefined): Promise<HistoryCursor | undefined> {
    if (!cursor) return undefined;
    const { messages, complete } = await messagesAfter(this.rest, room, cursor);
    if (!this.progress.has(room)) return undefined;
    if (!complete) this.view.native("history_gap", { roomId: room });
    for (const message of messages) this.hear(message, this.rest.clock.toLocal(message.time));
    return messages.length > 0 ? cursorAt(messages.at(-1)) : undefined;
  }
}

function cursorAt(message: Message | undefined): HistoryCursor {
  return { id: message?.id, time: message?.time ?? 0 };
}
