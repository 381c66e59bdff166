import { Hono } from "hono";
import { z } from "zod";
import type { App } from "../app.js";
import { type Cell, neighbour, type WireEntity } from "../wire.js";
import type { World } from "../world.js";
import type { BlockKind } from "./block-kinds.js";
import { fieldsOf, integer, type Params, readParams, validate } from "./params.js";
import { invalid, refusal } from "./refusals.js";
import { actingBot, direction, requireAdjacent, requireCapacity, requireFreeCell } from "./rules.js";

const cell = z.object({ x: integer, y: integer });

/** Creating, changing and deleting one type of block, through a bot that stands next to it. */
export class Blocks {
  readonly #world: World;
  readonly #app: App;
  readonly #kind: BlockKind;
  readonly #createdByApp = new Set<number>();

  constructor(world: World, app: App, kind: BlockKind) {
    this.#world = world;
    this.#app = app;
    this.#kind = kind;
    world.on("entity", ({ id, deleted }) => {
      if (deleted) this.#createdByApp.delete(id);
    });
  }

  routes(): Hono {
    return new Hono()
      .post("/", async (c) => c.json(this.#create(await readParams(c.req))))
      .patch("/:id", async (c) => c.json(this.#update(c.req.param("id"), await readParams(c.req))))
      .delete("/:id", async (c) => {
        const block = this.editable(c.req.param("id"), await readParams(c.req));
        return c.json(this.#world.remove(block.id));
      });
  }

  /** The block with this id, provided that the request's bot may change it. */
  editable(id: string, params: Params): WireEntity {
    const bot = actingBot(this.#world, params);
    const block = this.#world.find(Number(id));
    if (block?.type !== this.#kind.type) throw refusal(404, "Not found");
    if (this.#app.safeMode && !this.#createdByApp.has(block.id)) {
      throw refusal(403, "An app in safe mode can change only the blocks it created");
    }
    requireAdjacent(bot, block.pos);
    return block;
  }

  #create(params: Params): WireEntity {
    const { type, resource, blank } = this.#kind;
    const bot = actingBot(this.#world, params);
    const fields = fieldsOf(params, resource);
    const pos = targetCell(fields, bot);
    requireCapacity(this.#world);
    requireAdjacent(bot, pos);
    requireFreeCell(this.#world, pos);
    if (this.#world.at(pos).some((entity) => entity.type === "Bot")) {
      throw invalid("pos", "must not be occupied by a bot");
    }
    const block = this.#world.add({ type, pos, ...blank, ...this.#kind.changes(fields, bot) });
    this.#createdByApp.add(block.id);
    return block;
  }

  #update(id: string, params: Params): WireEntity {
    const block = this.editable(id, params);
    const fields = fieldsOf(params, this.#kind.resource);
    return this.#world.update(block.id, this.#kind.changes(fields, actingBot(this.#world, params), block));
  }
}

function targetCell(fields: Params, bot: WireEntity): Cell {
  if (fields.x !== undefined || fields.y !== undefined) return validate(cell, fields);
  return neighbour(bot.pos, direction.catch("right").parse(bot.direction));
}
