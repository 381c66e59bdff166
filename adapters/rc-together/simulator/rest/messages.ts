import { Hono } from "hono";
import { z } from "zod";
import { nameOf } from "../wire.js";
import { nextId, type World } from "../world.js";
import { presentText, readParams, validate } from "./params.js";
import { actingBot } from "./rules.js";

const newMessage = z.object({ text: presentText });

export function messageRoutes(world: World): Hono {
  return new Hono().post("/", async (c) => {
    const params = await readParams(c.req);
    const bot = actingBot(world, params);
    // The documentation nests the text under `message`; deployed bots put it at the top level.
    const { text } = validate(newMessage, params.message ?? params);
    const { sent_at, mentioned_entity_ids } = world.say(bot.id, text);
    world.emit("posted", { senderId: bot.id, text, mentionedIds: mentioned_entity_ids });
    return c.json({
      id: nextId(),
      text,
      mentioned_agent_ids: mentioned_entity_ids,
      created_at: sent_at,
      sender: { id: bot.id, name: nameOf(bot) },
    });
  });
}
