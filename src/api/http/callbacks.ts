import type { IncomingMessage } from "node:http";
import { WorldgateError } from "../../model/errors.js";
import { CALLBACK_PATH } from "../../worlds/callbacks.js";
import type { Core } from "../core.js";
import { readBytes } from "./body.js";

// A world may send a whole conversation at once.
const MAX_CALLBACK_BYTES = 8 * 1024 * 1024;

/** Passes a world's callback to its adapter. Only the secret in the path authenticates it. */
export async function answerCallback(core: Core, request: IncomingMessage): Promise<Response> {
  const url = new URL(request.url ?? "", "http://gateway.invalid");
  const [world = "", secret = "", ...rest] = url.pathname.slice(CALLBACK_PATH.length + 1).split("/");
  const reply = await core.directory.callBack({ world, secret }, async () => ({
    method: request.method ?? "GET",
    path: `/${rest.join("/")}`,
    query: Object.fromEntries(url.searchParams),
    headers: Object.fromEntries(
      Object.entries(request.headers).map(([name, value]) => [name, String(value)]),
    ),
    body: await readBytes(request, MAX_CALLBACK_BYTES),
  }));
  if (!reply) throw new WorldgateError("not_found", "Nothing listens at this address now.");
  const { status = 200, type = "application/json", body } = reply;
  // Whatever an adapter answers must never run as a page on the gateway's origin.
  const headers = {
    "content-type": type,
    "x-content-type-options": "nosniff",
    "content-security-policy": "sandbox",
  };
  return new Response(body ?? null, { status, headers });
}
