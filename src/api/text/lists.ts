import { fitting } from "../../worlds/look/fit.js";
import { quote } from "../../worlds/look/quote.js";
import { firstPage, RESULT_BYTES, type TextResult } from "./result.js";
import { type Fields, runOperation, type TextCall } from "./text-call.js";

export type Listing<Name extends string, T> = Record<Name, T[]> & { next?: string };

interface Page<T> {
  items: T[];
  next: string | undefined;
}

/** As much of a page as fits, with the operation's own cursor for the rest. */
export async function cutPage<T>(
  call: TextCall,
  name: string,
  fields: Fields,
  whole: Page<T>,
  items = firstPage(whole.items),
): Promise<Page<T> & { more: string[] }> {
  const { next } =
    items.length === whole.items.length
      ? whole
      : await runOperation<{ next?: string }>(call, name, { ...fields, limit: items.length });
  const again = call.transport === "mcp" ? `call ${name} again` : "ask again";
  return {
    items,
    next,
    more: next === undefined ? [] : [`For more, ${again} with cursor ${quote(next, Infinity)}.`],
  };
}

/** The text of a list whose items take a line each. */
export function listing<T>(plural: string, describe: (item: T) => string) {
  return async (call: TextCall, fields: Fields, name: string): Promise<TextResult> => {
    const page = await runOperation<Listing<string, T>>(call, name, fields);
    const all = (page[plural] ?? []).map((item) => `- ${describe(item)}`);
    const lines = all.slice(0, Math.max(1, fitting(all, RESULT_BYTES).length));
    const { more } = await cutPage(call, name, fields, { items: all, next: page.next }, lines);
    return { lines: [...(lines.length > 0 ? lines : [`No ${plural}.`]), ...more] };
  };
}
