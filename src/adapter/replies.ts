import { Changes } from "../common/waiting.js";

/**
 * Matches replies on a socket to the requests that await them. The first reply wins.
 *
 * @example
 * const reply = await replies.ask(id, () => link.send({ id, type: "say" }), 5000, link.signal);
 * if (!reply) throw outcomeUnknown("no reply came"); // in onMessage: replies.answer(frame.id, frame)
 */
export class Replies<T> {
  private readonly awaited = new Map<string, { reply?: T; arrival: Changes }>();

  /** Sends, and resolves to the reply, or to undefined if time runs out or the signal aborts first. */
  async ask(id: string, send: () => void, timeoutMs: number, signal: AbortSignal): Promise<T | undefined> {
    const slot: { reply?: T; arrival: Changes } = { arrival: new Changes() };
    this.awaited.set(id, slot);
    try {
      send();
      await slot.arrival.until(() => "reply" in slot, timeoutMs, signal);
      return slot.reply;
    } finally {
      if (this.awaited.get(id) === slot) this.awaited.delete(id);
    }
  }

  /** Returns false when nobody is waiting: the reply is late, repeated or someone else's. */
  answer(id: string, reply: T): boolean {
    const slot = this.awaited.get(id);
    if (!slot) return false;
    this.awaited.delete(id);
    slot.reply = reply;
    slot.arrival.notify();
    return true;
  }
}
