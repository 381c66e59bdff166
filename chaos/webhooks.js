/** The webhooks of a run. `wants` says, without the gateway's own filter, what each is owed. */
export const WEBHOOKS = [
  { name: "ordered webhook", concurrency: 1, wants: () => true },
  { name: "parallel webhook", concurrency: 8, wants: () => true },
  {
    name: "speech webhook",
    concurrency: 32,
    filter: { types: ["speech.*"] },
    wants: ({ type }) => type.startsWith("speech."),
  },
  {
    name: "agent's webhook",
    owner: "agent-1",
    concurrency: 4,
    filter: { own: true },
    wants: ({ agent }) => agent === undefined || agent === "agent-1",
  },
];

/** Quick retries, and so many that no event runs out of them. */
export const WEBHOOK_SETTINGS = {
  allow: ["127.0.0.1"],
  retrySeconds: Array.from({ length: 100 }, (_, tries) => Math.min(0.02 * (tries + 1), 1)),
  timeoutSeconds: 1,
};
