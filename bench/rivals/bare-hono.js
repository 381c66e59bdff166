import { createAdaptorServer } from "@hono/node-server";
import { Hono } from "hono";
import { listen, options } from "./parts.js";

const { reply } = await options();
await listen(createAdaptorServer(new Hono().get("/v1/worlds/:world/look", (context) => context.json(reply))));
