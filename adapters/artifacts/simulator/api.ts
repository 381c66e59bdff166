import { type Context, Hono } from "hono";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { parseJson } from "../../simulation/sockets.js";
import { bankDetails, pendingItem } from "./actions/belongings.js";
import { play, RULES } from "./actions/index.js";
import { EFFECTS, MONSTERS, RESOURCES, raids, TASKS, WARES } from "./content.js";
import { itemMatches, matches } from "./filters.js";
import type { Account } from "./hero.js";
import type { RateLimits } from "./limits.js";
import type { Realm } from "./realm.js";
import { type Json, Refusal, refuse } from "./types.js";

export const VERSION = "8.1.0";

const DAY_MS = 86_400_000;
const LIVE_PAGE = 100;
const CATALOGUE_PAGE = 10_000;

export interface ApiOptions {
  /** Serves shorter pages than were asked for. */
  pageCap?: number | undefined;
  /** Sees every reply's body. */
  onReply?: ((reply: { method: string; path: string; status: number; body: unknown }) => void) | undefined;
}

export function createApi(
  realm: Realm,
  limits: RateLimits,
  { pageCap = Infinity, onReply }: ApiOptions,
): Hono {
  const app = new Hono();
  const reply = (c: Context, body: Json, status = 200): Response => {
    onReply?.({ method: c.req.method, path: c.req.path, status, body });
    return c.json(body, status as ContentfulStatusCode);
  };
  const one = (path: string, find: (c: Context) => unknown): void => {
    app.get(path, (c) => reply(c, { data: find(c) }));
  };
  const paged = (path: string, maxSize: number, list: (c: Context) => unknown[]): void => {
    app.get(path, (c) => {
      const [page, asked] = [Number(c.req.query("page") ?? 1), Number(c.req.query("size") ?? 50)];
      if (!(page >= 1 && asked >= 1 && asked <= maxSize)) refuse(422, "Invalid payload.");
      const [all, size] = [list(c), Math.min(asked, pageCap)];
      const data = all.slice((page - 1) * size, page * size);
      return reply(c, { data, total: all.length, page, size, pages: Math.ceil(all.length / size) });
    });
  };
  const catalogue = <T extends { code: string }>(
    path: string,
    list: () => T[],
    exact: (keyof T & string)[] = [],
  ): void => {
    paged(path, CATALOGUE_PAGE, (c) => list().filter((entry) => matches(entry, c.req.query(), exact)));
    one(
      `${path}/:code`,
      (c) => list().find(({ code }) => code === c.req.param("code")) ?? refuse(404, "Not found."),
    );
  };
  const caller = (c: Context): Account => {
    const token = c.req.header("authorization")?.replace(/^Bearer /, "") ?? refuse(454, "Token is missing.");
    return realm.accountWith(token) ?? refuse(452, "Token is invalid.");
  };

  app.onError((error, c) => {
    const code = error instanceof Refusal ? error.code : 500;
    return reply(c, { error: { code, message: error.message } }, code);
  });
  app.notFound((c) => reply(c, { error: { code: 404, message: "Not found." } }, 404));
  app.use(limits.guard);

  one("/", () => ({
    ...{ version: VERSION, server_time: realm.timestamp(), max_level: 50, max_skill_level: 50 },
    ...{ characters_online: realm.heroes.size, rate_limits: limits.published },
  }));
  paged("/maps", CATALOGUE_PAGE, (c) =>
    c.req.query("hide_event") === "true" ? realm.map : realm.map.map((tile) => realm.tile(tile)),
  );
  paged("/events/active", CATALOGUE_PAGE, () => [...realm.events.values()]);
  paged("/items", CATALOGUE_PAGE, (c) => realm.items.filter((item) => itemMatches(item, c.req.query())));
  one("/items/:code", (c) => realm.item(c.req.param("code") ?? ""));
  catalogue("/resources", () => RESOURCES, ["skill"]);
  catalogue("/monsters", () => MONSTERS);
  catalogue("/tasks/list", () => TASKS, ["type", "skill"]);
  catalogue("/effects", () => EFFECTS);
  catalogue("/raids", () => raids(realm.timestamp(DAY_MS)));
  paged("/npcs/items/:npc?", CATALOGUE_PAGE, (c) =>
    WARES.map((ware) => ({ ...ware, npc: c.req.param("npc") ?? "pedlar", currency: "gold" })).filter((ware) =>
      matches(ware, c.req.query(), ["code", "npc", "currency"]),
    ),
  );
  paged("/characters/active", LIVE_PAGE, () => [...realm.heroes].map((hero) => hero.glimpse()));
  one(
    "/characters/:name",
    (c) => realm.hero(c.req.param("name") ?? "")?.sheet() ?? refuse(404, "Not found."),
  );
  paged("/grandexchange/orders", LIVE_PAGE, (c) =>
    [...realm.orders.values()].filter((order) => matches(order, c.req.query(), ["code", "account", "type"])),
  );
  paged("/accounts/:account/achievements", LIVE_PAGE, (c) => {
    const owner = [...realm.heroes].find(({ account }) => account.name === c.req.param("account"));
    return [...(owner ?? refuse(404, "Account not found.")).account.achievements].map((code) => ({
      ...{ name: code, code, description: "A simulated feat.", points: 1, objectives: [], rewards: {} },
      completed_at: realm.timestamp(),
    }));
  });

  one("/my/characters", (c) => {
    const account = caller(c);
    return [...realm.heroes].filter((hero) => hero.account === account).map((hero) => hero.sheet());
  });
  one("/my/rates", (c) => caller(c) && limits.rates);
  paged("/my/grandexchange/orders", LIVE_PAGE, (c) => {
    const query = { ...c.req.query(), account: caller(c).name };
    return [...realm.orders.values()].filter((order) => matches(order, query, ["code", "account", "type"]));
  });
  one("/my/bank", (c) => bankDetails(caller(c)));
  paged("/my/bank/items", LIVE_PAGE, (c) => caller(c).bank.items.stacks);
  paged("/my/pending_items", LIVE_PAGE, (c) =>
    [...caller(c).pending].map(([id, stack]) => pendingItem(realm, caller(c), id, stack)),
  );
  for (const [route, rule] of Object.entries(RULES)) {
    app.post(`/my/:name/action/${route}`, async (c) => {
      const [account, hero] = [caller(c), realm.hero(c.req.param("name"))];
      if (hero?.account !== account) refuse(498, "Character not found.");
      const body = parseJson(await c.req.text());
      return reply(c, { data: play(rule, { realm, hero, body, id: c.req.param("id") ?? "" }) });
    });
  }
  return app;
}
