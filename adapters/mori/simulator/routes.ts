import { randomUUID } from "node:crypto";
import { Hono } from "hono";
import { z } from "zod";
import { pushBounded } from "../../simulation/bounded.js";
import { parseJson } from "../../simulation/sockets.js";
import type { SimulatedBot, Task } from "./bot.js";
import type { Game } from "./game.js";
import { ITEMS } from "./items.js";
import { decodeSay } from "./lua.js";

const MAX_REMEMBERED_TOKENS = 100;
const DASHBOARD = "<!doctype html><title>Mori (simulated)</title>";

const whole = z.int().min(0);
const plain = z.string().regex(/^[^|\n]*$/);
const Command = z.discriminatedUnion("type", [
  z.object({ type: z.literal("walk_to"), x: whole, y: whole }),
  z.object({ type: z.literal("warp"), name: plain, id: plain }),
  z.object({ type: z.literal(["wear", "unwear"]), item_id: whole }),
  z.object({ type: z.literal(["drop", "trash"]), item_id: whole, count: whole }),
  z.object({ type: z.literal("set_auto_collect"), enabled: z.boolean() }),
  z.object({
    type: z.literal("set_collect_config"),
    radius_tiles: whole.max(255),
    blacklist: z.array(whole.max(65_535)),
  }),
  z.object({ type: z.literal("run_script"), content: z.string() }),
]);

/** The instance's one session. */
export class Auth {
  readonly password = randomUUID();
  /** The newest tokens handed out. */
  readonly issued: string[] = [];
  token: string | undefined;

  /** Issues a new token, which ends the previous session. */
  logIn(): string {
    this.token = randomUUID();
    pushBounded(this.issued, this.token, MAX_REMEMBERED_TOKENS);
    return this.token;
  }

  accepts(token: string | undefined): boolean {
    return token !== undefined && token === this.token;
  }
}

function toTask(body: string): Task | undefined {
  const command = Command.safeParse(parseJson(body)).data;
  if (command?.type !== "run_script") return command;
  const text = decodeSay(command.content);
  return text === undefined ? undefined : { type: "say", text };
}

function summaryOf({ id, listsName, name, status, worldName, position, belongings }: SimulatedBot): object {
  const { gems } = belongings;
  const username = listsName ? name : "";
  return { id, username, status, world: worldName, pos_x: position.x, pos_y: position.y, gems, ping_ms: 40 };
}

function stateOf(bot: SimulatedBot, walkMs: number): object {
  const { land, position, belongings } = bot;
  return {
    username: bot.name,
    mac: bot.mac,
    status: bot.status,
    world_name: bot.worldName,
    pos_x: position.x,
    pos_y: position.y,
    world_width: land.width,
    world_height: land.height,
    tiles: land.foregrounds.map((fg_item_id) => ({
      fg_item_id,
      bg_item_id: 0,
      flags: 0,
      tile_type: { type: "Basic" },
    })),
    players: bot.others.map(({ netId, name, x, y }) => ({
      net_id: netId,
      name: `\`w${name}\`\``,
      pos_x: x,
      pos_y: y,
      country: "us",
    })),
    objects: land.objects,
    inventory: belongings.inventory,
    inventory_size: belongings.size,
    gems: belongings.gems,
    console: bot.console,
    ping_ms: 40,
    delays: { place_ms: 500, walk_ms: walkMs },
    track_info: bot.level === undefined ? null : { level: bot.level, grow_id: 1, awesomeness: 0 },
    auto_collect: belongings.autoCollect,
    collect_radius_tiles: belongings.collectConfig.radius_tiles,
    collect_blacklist: belongings.collectConfig.blacklist,
    auto_reconnect: true,
  };
}

/**
 * The routes that the adapter needs. Any other request that would change something is refused as a violation.
 */
export function routes(game: Game, auth: Auth): Hono {
  const app = new Hono();
  app.post("/auth/login", async (c) => {
    const right = z.object({ password: z.literal(auth.password) }).safeParse(parseJson(await c.req.text()));
    return right.success ? c.json({ token: auth.logIn() }) : c.json({ error: "invalid password" }, 401);
  });
  for (const guarded of ["/bots/*", "/items/*"]) {
    app.use(guarded, async (c, next) =>
      auth.accepts(/^Bearer (.+)$/.exec(c.req.header("authorization") ?? "")?.[1])
        ? next()
        : c.body(null, 401),
    );
  }
  app.get("/items/names", (c) => c.json(Object.fromEntries(ITEMS.map(({ id, name }) => [id, name]))));
  app.get("/items", (c) => {
    const ids = c.req.query("get-items")?.split(",").map(Number);
    if (ids) return c.json(ITEMS.filter(({ id }) => ids.includes(id)));
    return c.json({ items: ITEMS, total: ITEMS.length, page: 1, page_size: 50 });
  });
  app.get("/bots", (c) => c.json([...game.bots.values()].reverse().map(summaryOf)));
  app.get("/bots/:id/state", (c) => {
    const bot = game.bots.get(Number(c.req.param("id")));
    return bot ? c.json(stateOf(bot, game.walkMs)) : c.body(null, 404);
  });
  app.post("/bots/:id/cmd", async (c) => {
    const body = await c.req.text();
    const task = toTask(body);
    if (!task) {
      game.record("violations", body.slice(0, 200));
      return c.text("Failed to deserialize the JSON body into the target type", 422);
    }
    const bot = game.bots.get(Number(c.req.param("id")));
    bot?.enqueue(task);
    return c.body(null, bot ? 204 : 404);
  });
  app.get("*", (c) => c.html(DASHBOARD));
  app.all("*", (c) => {
    game.record("violations", `${c.req.method} ${c.req.path}`);
    return c.body(null, 405);
  });
  return app;
}
