import { randomUUID } from "node:crypto";
import { Hono } from "hono";
import { z } from "zod";
import { pushBounded } from "../../simulation/bounded.js";
import { parseJson } from "../../simulation/sockets.js";
import type { SimulatedBot, Task } from "./bot.js";
import type { Game } from "./game.js";
import { ITEM_NAMES } from "./land.js";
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
  z.object({ type: z.literal("run_script"), content: z.string() }),
]);

/** The instance's one session. */
export class Auth {
  readonly password = randomUUID();
  /** The newest tokens handed out. */
  readonly issued: string[] = [];
  token: string | undefined;

  /** Ends whichever session there was. */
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

function summaryOf({ id, listsName, name, status, worldName, figure }: SimulatedBot): object {
  const username = listsName ? name : "";
  return { id, username, status, world: worldName, pos_x: figure.x, pos_y: figure.y, gems: 7, ping_ms: 40 };
}

function stateOf(bot: SimulatedBot, walkMs: number): object {
  const { land, figure } = bot;
  return {
    username: bot.name,
    mac: bot.mac,
    status: bot.status,
    world_name: bot.worldName,
    pos_x: figure.x,
    pos_y: figure.y,
    world_width: land.width,
    world_height: land.height,
    tiles: land.solid.map((solid) => ({
      fg_item_id: solid ? 2 : 0,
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
    inventory: bot.inventory,
    inventory_size: 16,
    gems: 7,
    console: bot.console,
    ping_ms: 40,
    delays: { place_ms: 500, walk_ms: walkMs },
    track_info: null,
    auto_collect: false,
    auto_reconnect: true,
  };
}

/** What attaching needs. Any other request that would change something is refused as a violation. */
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
  app.get("/items/names", (c) => c.json(ITEM_NAMES));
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
