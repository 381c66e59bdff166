import { Hono } from "hono";
import { z } from "zod";
import { APP_IDENTITY, isOwnBot } from "../app.js";
import type { World } from "../world.js";
import { fieldsOf, flag, integer, presentText, readParams, validate } from "./params.js";
import { direction, ownBot, requireCapacity, requireFreeCell } from "./rules.js";

const newBot = z.object({
  name: presentText,
  x: integer,
  y: integer,
  emoji: presentText.optional(),
  direction: direction.optional(),
  can_be_mentioned: flag.optional(),
});
const botChanges = newBot.partial();

const DEFAULTS = { emoji: "🤖", direction: "right", can_be_mentioned: false, message: null };

export function botRoutes(world: World): Hono {
  return new Hono()
    .get("/", (c) => c.json(world.all().filter(isOwnBot)))
    .post("/", async (c) => {
      const { x, y, ...fields } = validate(newBot, fieldsOf(await readParams(c.req), "bot"));
      requireCapacity(world);
      requireFreeCell(world, { x, y });
      const bot = { type: "Bot", pos: { x, y }, app: APP_IDENTITY, ...DEFAULTS, ...fields };
      return c.json(world.add({ ...bot, display_name: displayName(fields.name) }));
    })
    .patch("/:id", async (c) => {
      const params = await readParams(c.req);
      const bot = ownBot(world, Number(c.req.param("id")));
      const { x, y, ...fields } = validate(botChanges, fieldsOf(params, "bot"));
      const pos = { x: x ?? bot.pos.x, y: y ?? bot.pos.y };
      if (x !== undefined || y !== undefined) requireFreeCell(world, pos);
      const renamed = fields.name ? { display_name: displayName(fields.name) } : {};
      return c.json(world.update(bot.id, { ...fields, ...renamed, pos }));
    })
    .delete("/:id", (c) => c.json(world.remove(ownBot(world, Number(c.req.param("id"))).id)));
}

function displayName(name: string): string {
  return `${name} (bot)`;
}
