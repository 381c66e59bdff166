import { stage, texts } from "../events/stage.js";
import { passHours } from "../support/clock.js";
import { startReceiver } from "../support/receiver.js";

export const LOOPBACK = ["127.0.0.1"];

/** The calls that manage one webhook. Those that post or patch resolve to the reply whatever its status. */
export function controls(client, { id }) {
  const path = `/v1/webhooks/${id}`;
  return {
    path,
    shown: () => client.get(path),
    patch: (changes) => client.request("PATCH", path, changes),
    replay: (what) => client.request("POST", `${path}/replay`, what),
    history: async (query = "") => (await client.get(`${path}/deliveries?${query}`)).deliveries,
  };
}

/** A stage whose `scout` has a webhook for speech. */
export async function hooked({ webhook = {}, settings = {}, config = {}, seams = {} } = {}) {
  const receiver = await startReceiver();
  const webhooks = { allow: LOOPBACK, retrySeconds: Array(100).fill(0.01), ...settings };
  const world = await stage({ webhooks, ...config }, seams);
  const input = { url: receiver.url, filter: { types: ["speech.heard"] }, ...webhook };
  const hook = await world.scout.post("/v1/webhooks", input);
  return {
    ...world,
    receiver,
    hook,
    passHours,
    ...controls(world.scout, hook),
    tried: () => texts(receiver.requests.map(({ event }) => event)),
    delivered: () => texts(receiver.verified(hook.secret)),
    failures: async () =>
      (await world.faults.records("webhook-failures")).map(({ value }) => JSON.parse(value)),
  };
}
