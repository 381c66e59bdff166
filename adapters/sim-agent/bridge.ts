import { after, type Http, type HttpReply, type Scope, safeParseFrame } from "worldgate/adapter";
import { BRIDGE_PATHS, hasEffect, type Transport } from "./transport.js";
import { Reply } from "./wire.js";

const NO_ANSWER = /timed? ?out|no (game )?host|no response/i;

function toReply(response: HttpReply): Reply | undefined {
  const { status } = response;
  const reply = safeParseFrame(Reply, response.json).data;
  if (reply?.success && response.ok) return reply;
  if (status === 408 || status === 504 || NO_ANSWER.test(reply?.error ?? "")) return undefined;
  if (status === 429 || status >= 500) throw response.error(reply?.error);
  if (status === 401) return { success: false, error: `Unauthorized: ${reply?.error ?? "HTTP 401"}` };
  if (response.ok) return response.read(Reply);
  return { success: false, error: reply?.error ?? `HTTP ${status}` };
}

/** The REST bridge, which forwards each call to the relay. */
export function connectBridge(world: Scope, http: Http): Transport {
  const { requestMs } = world.timing;
  return {
    send(verb, json) {
      return new Promise((resolve, reject) => {
        // The bridge may wait for a host longer than we do. Count our timeout as no answer, not as an error.
        const callOff = after(world, requestMs, () => resolve(undefined));
        const request = { json, readOnly: !hasEffect(verb), timeoutMs: 2 * requestMs };
        http("POST", `/bot/${BRIDGE_PATHS[verb]}`, request)
          .then(toReply)
          .then(resolve, reject)
          .finally(callOff);
      });
    },
  };
}
