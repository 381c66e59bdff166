import { RecentMap } from "worldgate/adapter";
import { timeOf } from "./translate.js";
import type { WireMessage } from "./wire.js";

const MAX_SENDERS = 200_000;
const MESSAGES_PER_SENDER = 16;

interface Sender {
  recent: WireMessage[];
  /** Anything sent before this is history, even if we never saw it. */
  floorMs: number;
}

/**
 * Recognises new messages, since every update of an entity repeats its last one. The state is kept per
 * sender, because a single cut-off time would lose the second of two speakers within one second.
 */
export class Senders {
  private readonly senders = new RecentMap<Sender>(MAX_SENDERS);

  /** Takes a message as already known, with everything before it. */
  markSeen(senderId: string, message: WireMessage): void {
    this.senders.set(senderId, { recent: [message], floorMs: timeOf(message.sent_at) ?? 0 });
  }

  /** Remembers the message, and says whether it was new. */
  add(senderId: string, message: WireMessage): boolean {
    const sender = this.senders.get(senderId) ?? { recent: [], floorMs: 0 };
    const repeats = ({ sent_at, text }: WireMessage): boolean =>
      sent_at === message.sent_at && text === message.text;
    if (sender.recent.some(repeats) || (timeOf(message.sent_at) ?? Infinity) < sender.floorMs) return false;
    if (sender.recent.push(message) > MESSAGES_PER_SENDER) {
      sender.floorMs = Math.max(sender.floorMs, timeOf(sender.recent.shift()?.sent_at) ?? 0);
    }
    this.senders.set(senderId, sender);
    return true;
  }
}
