/** Readers and webhooks leave out the flood's world, so that a long run's record fits in memory. */
export const FOLLOWED = { worlds: ["rc", "mesh"] };
export const ANSWERER = "answerer";

const visibleTo = (id) => (event) => event.agent === undefined || event.agent === id;

/** The webhooks of a run. `wants` says, without the gateway's own filter, what each is owed. */
export const WEBHOOKS = [
  { name: "ordered webhook", concurrency: 1, wants: () => true },
  { name: "parallel webhook", concurrency: 8, wants: () => true },
  { name: "ordered batches", concurrency: 1, batch: { max: 100 }, wants: () => true },
  { name: "parallel batches", concurrency: 4, batch: { max: 10, waitMs: 50 }, wants: () => true },
  {
    name: "speech webhook",
    concurrency: 32,
    filter: { types: ["speech.*"] },
    lastingOnly: true,
    wants: ({ type }) => type.startsWith("speech."),
  },
  {
    name: "agent's webhook",
    owner: "agent-1",
    concurrency: 4,
    filter: { own: true },
    wants: visibleTo("agent-1"),
  },
  {
    name: "answering webhook",
    owner: ANSWERER,
    concurrency: 4,
    replies: true,
    filter: { types: ["speech.heard"], match: "^person in .*[05]$" },
    lastingOnly: true,
    wants: (event) =>
      event.type === "speech.heard" &&
      visibleTo(ANSWERER)(event) &&
      /^person in .*[05]$/.test(event.data.text),
  },
];

/** What the answering webhook's receiver says to an event. */
export const answerTo = ({ data }) => data.text.replace(/^person in (\w+) says/, "answer in $1 to");

/** It carries what people say. Its own copies match the filter too, so an echo would show. */
export const BRIDGES = {
  lobby: { ends: [{ world: "rc" }, { world: "mesh", area: "general" }], filter: { match: "person in" } },
};

/** Quick retries, and so many that no event runs out of them. */
export const WEBHOOK_SETTINGS = {
  allow: ["127.0.0.1"],
  retrySeconds: Array.from({ length: 100 }, (_, tries) => Math.min(0.02 * (tries + 1), 1)),
  timeoutSeconds: 1,
};
