import {
  createHttp,
  type HttpReply,
  Pacer,
  type Scope,
  safeParseFrame,
  WorldgateError,
} from "worldgate/adapter";
import { Complaints } from "./wire.js";

const MAX_RATE_LIMIT_WAIT_MS = 10_000;
const MAX_TRIES = 3;

/** Resolves to a successful reply, or throws. `signal` can stop it only before it is sent. */
export type Rest = (method: string, path: string, json: unknown, signal: AbortSignal) => Promise<HttpReply>;

function explain(reply: HttpReply): WorldgateError {
  const complaints = safeParseFrame(Complaints, reply.json).data ?? {};
  const said = Object.entries(complaints)
    .filter(([, texts]) => texts !== undefined)
    .map(([field, texts]) => `${field === "error" ? "" : `${field} `}${[texts].flat().join(" and ")}`)
    .join("; ");
  if (reply.status === 422 && said.includes("must not be in a block")) {
    return new WorldgateError("unreachable", "That cell holds a block. Choose a free cell.", { native: 422 });
  }
  return reply.error(said || undefined);
}

export function createRest(world: Scope, url: string, authorization: string): Rest {
  const http = createHttp(world, `${url}/api`, { authorization });
  // No limit is published, so this holds requests back only after a 429.
  const pacer = new Pacer([], MAX_RATE_LIMIT_WAIT_MS);
  return async (method, path, json, signal) => {
    for (let tries = 1; ; tries++) {
      await pacer.take(signal);
      const reply = await http(method, path, { json });
      if (reply.ok) return reply;
      const error = explain(reply);
      if (error.code !== "rate_limited") throw error;
      pacer.pause((error.extras.retryAfter ?? 1) * 1000);
      if (tries === MAX_TRIES) throw error;
    }
  };
}

export function isNotFound(error: unknown): boolean {
  return WorldgateError.is(error, "refused") && error.extras.native === 404;
}
