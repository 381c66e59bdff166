import type { Page, PageRequest } from "../model/fields.js";
import { Smallest } from "./smallest.js";

/** One page of items in key order. The cursor is the last key, so it survives changes to the list. */
export function pageByKey<T>(items: Iterable<T>, keyOf: (item: T) => string, request: PageRequest): Page<T> {
  const { cursor, limit } = request;
  const first = new Smallest<T>(limit + 1, (a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  for (const item of items) if (cursor === undefined || keyOf(item) > cursor) first.offer(item);
  const rest = first.items();
  const page = rest.slice(0, limit);
  const last = page.at(-1);
  return { items: page, next: rest.length > limit && last !== undefined ? keyOf(last) : undefined };
}
