import { ifAllowed, type Rest } from "./rest.js";
import type { Message } from "./wire.js";

/** The older server's default, so that a shorter page is surely the last. */
export const PAGE_SIZE = 50;
const MAX_PAGES = 20;

/** The last known message in a room. If that message has been deleted, its time is used instead. */
export interface HistoryCursor {
  id?: string | undefined;
  time: number;
}

/** What was said after the cursor, oldest first, and whether that is all of it. */
export async function messagesAfter(
  rest: Rest,
  room: string,
  cursor: HistoryCursor,
): Promise<{ messages: Message[]; complete: boolean }> {
  let messages: Message[] = [];
  let complete = true;
  let before: number | undefined;
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const reply = await ifAllowed(rest.page(room, PAGE_SIZE, before));
    if (!reply) break;
    const { messages: page, full } = reply;
    const held = new Set(messages.map(({ id }) => id));
    const fresh = page
      .slice(page.findIndex(({ id }) => id === cursor.id) + 1)
      .filter(({ time = cursor.time }) => time >= cursor.time);
    const added = fresh.filter(({ id }) => !held.has(id));
    messages = [...added, ...messages];
    if (!full || fresh.length < page.length) return { messages, complete };

    const oldest = page[0]?.time;
    if (oldest === undefined) break;
    // Pages overlap by 1 ms, because messages can share a time. If a whole page does, skip past that time.
    if (added.length === 0) complete = false;
    before = added.length === 0 ? oldest : oldest + 1;
  }
  return { messages, complete: false };
}
