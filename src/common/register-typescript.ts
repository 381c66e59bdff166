/** `node --import worldgate/register` lets Node import `.ts` files, as the gateway does for an adapter. */
import { register } from "node:module";

register("./typescript-hooks.js", import.meta.url);
