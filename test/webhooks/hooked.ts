import { stage, texts } from "../events/stage.js";
import { startReceiver } from "../support/receiver.js";

export const LOOPBACK = ["127.0.0.1"];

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
    tried: () => texts(receiver.requests.map(({ event }) => event)),
    delivered: () => texts(receiver.verified(hook.secret)),
    failures: async () =>
      (await world.faults.records("webhook-failures")).map(({ value }) => JSON.parse(value)),
  };
}
