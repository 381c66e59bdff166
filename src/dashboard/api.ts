import { WorldgateApiError } from "../client/error.js";
import { Worldgate } from "../client/worldgate.js";

const PAGE_SIZE = 1000;

export type Listing<T> = Record<string, T[]> & { next?: string };

/** The page's folder is the gateway, also behind a proxy that adds a path. */
export const connect = (key: string, agent?: string): Worldgate =>
  new Worldgate({ url: new URL(".", location.href).href, key, agent });

/** A path whose values cannot add segments or a query: path`/v1/worlds/${id}`. */
export const path = (parts: TemplateStringsArray, ...values: string[]): string =>
  String.raw(parts, ...values.map(encodeURIComponent));

/** A list's items are under the last word of its route. */
export const itemsOf = <T>(route: string, page: Listing<T>): T[] => page[route.split("/").at(-1) ?? ""] ?? [];

export async function listUpTo<T>(
  most: number,
  client: Worldgate,
  route: string,
  signal: AbortSignal,
): Promise<T[]> {
  const items: T[] = [];
  let cursor: string | undefined;
  do {
    const query = { limit: PAGE_SIZE, cursor };
    const page = await client.request<Listing<T>>("GET", route, { query, signal });
    items.push(...itemsOf(route, page));
    cursor = page.next;
  } while (cursor !== undefined && items.length < most);
  return items;
}

export const hasCode = (error: unknown, code: string): boolean =>
  error instanceof WorldgateApiError && error.code === code;

export const asError = (thrown: unknown): Error =>
  thrown instanceof Error ? thrown : new Error(String(thrown));
