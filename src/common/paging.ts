import type { Page, PageRequest } from "../model/fields.js";

/** One page of items in key order. The cursor is the last key, so it survives changes to the list. */
export function pageByKey<T>(items: Iterable<T>, keyOf: (item: T) => string, request: PageRequest): Page<T> {
  const { cursor, limit } = request;
  const rest = [...items].filter((item) => cursor === undefined || keyOf(item) > cursor);
  const page = rest.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1)).slice(0, limit);
  const last = page.at(-1);
  return { items: page, next: rest.length > limit && last !== undefined ? keyOf(last) : undefined };
}
