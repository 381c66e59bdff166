import { Hono } from "hono";
import { type App, isAuthorised } from "../app.js";
import type { World } from "../world.js";
import { link, note, wall } from "./block-kinds.js";
import { Blocks } from "./blocks.js";
import { botRoutes } from "./bots.js";
import { deskRoutes } from "./desks.js";
import { messageRoutes } from "./messages.js";
import { refusal } from "./refusals.js";

export function restApi(world: World, app: App): Hono {
  return new Hono()
    .use("/api/*", async (c, next) => {
      if (!isAuthorised(app, c.req.header("authorization"), c.req.query()))
        throw refusal(401, "Unauthorized");
      await next();
    })
    .route("/api/bots", botRoutes(world))
    .route("/api/messages", messageRoutes(world))
    .route("/api/walls", new Blocks(world, app, wall).routes())
    .route("/api/notes", new Blocks(world, app, note).routes())
    .route("/api/links", new Blocks(world, app, link).routes())
    .route("/api/desks", deskRoutes(world, app))
    .notFound(() => refusal(404, "Not found").getResponse());
}
