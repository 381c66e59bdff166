import type { Hono } from "hono";
import { z } from "zod";
import { worldNow } from "../../../simulation/clock.js";
import type { App } from "../app.js";
import { nameOf } from "../wire.js";
import type { World } from "../world.js";
import type { BlockKind } from "./block-kinds.js";
import { Blocks } from "./blocks.js";
import { integer, type Params, readParams, validate } from "./params.js";
import { invalid } from "./refusals.js";

const MAX_STATUS_LIFE_MS = 24 * 60 * 60 * 1000;
const NO_STATUS = { status: null, emoji: null, expires_at: null };

const deskFields = z.object({
  owner_id: integer.nullish(),
  status: z.string().nullish(),
  emoji: z.string().nullish(),
  expires_at: z.iso.datetime({ offset: true, error: "must be an ISO 8601 time" }).nullish(),
});

export function deskRoutes(world: World, app: App): Hono {
  const desks = new Blocks(world, app, deskKind(world, app));
  return desks
    .routes()
    .get("/", (c) => c.json(world.all().filter((entity) => entity.type === "Desk")))
    .patch("/:id/cleanup", async (c) => {
      const params = await readParams(c.req);
      const desk = desks.editable(c.req.param("id"), params);
      // Any value at all preserves the owner, even `false`.
      const preserveOwner = params.preserve_owner !== undefined && params.preserve_owner !== null;
      return c.json(world.update(desk.id, { ...NO_STATUS, owner: preserveOwner ? desk.owner : undefined }));
    });
}

function deskKind(world: World, app: App): BlockKind {
  return {
    type: "Desk",
    resource: "desk",
    blank: { color: "light-orange", profile_url: null, ...NO_STATUS },
    changes(fields, _bot, current) {
      const { owner_id, ...status } = validate(deskFields, fields);
      const owner = owner_id === undefined ? current?.owner : claimedOwner(world, app, owner_id);
      const statusText = status.status === undefined ? current?.status : status.status;
      if (statusText && !owner) throw invalid("status", "requires the desk to have an owner");
      if (status.status && !status.expires_at) throw invalid("expires_at", "is required with a status");
      if (status.expires_at && Date.parse(status.expires_at) > worldNow() + MAX_STATUS_LIFE_MS) {
        throw invalid("expires_at", "must be within 24 hours");
      }
      return { ...status, owner, ...(status.status && !status.emoji ? { emoji: "💻" } : {}) };
    },
  };
}

function claimedOwner(world: World, app: App, ownerId: number | null): Params | undefined {
  if (ownerId === null) return undefined;
  const avatar = ownerId === app.ownerId ? world.find(ownerId) : undefined;
  if (!avatar) throw invalid("owner_id", "must be your own avatar");
  return { id: avatar.id, name: nameOf(avatar), image_url: avatar.image_path };
}
