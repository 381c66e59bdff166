import { accepted, isBridge, lateCommits, tally } from "./checks.js";
import { ANSWERER } from "./webhooks.js";

const EXAMPLES = 5;

function breakdown(values) {
  const parts = [...tally(values)].sort(([, a], [, b]) => b - a).map(([value, count]) => `${count} ${value}`);
  return `${values.length} (${parts.join(", ")})`;
}

export function figuresOf({ log, actions, webhooks, fence }) {
  const answers = webhooks.flatMap(({ deliveries }) => deliveries.map(({ answer }) => answer));
  const repeats = webhooks.map(({ deliveries }) => {
    const ids = accepted(deliveries).flatMap((delivery) => delivery.ids);
    return ids.length - new Set(ids).size;
  });
  return {
    events: log.length,
    actions: breakdown(actions.map(({ status }) => status)),
    "of the bridge": breakdown(actions.filter(isBridge).map(({ status }) => status)),
    "of replies": breakdown(
      actions.filter(({ agent, kind }) => agent === ANSWERER && kind === "speak").map(({ status }) => status),
    ),
    deliveries: breakdown(answers),
    "batches among them": webhooks.reduce(
      (sum, { batch, deliveries }) => sum + (batch ? deliveries.length : 0),
      0,
    ),
    "events accepted again": repeats.reduce((sum, count) => sum + count, 0),
    ...(fence && {
      "calls after a lease ended": fence.lateCalls.length,
      "commits among them": lateCommits(fence).length,
    }),
  };
}

export function describeViolations(violations) {
  return Object.entries(violations).flatMap(([check, found]) => [
    `VIOLATED ${check}: ${found.length}`,
    ...found.slice(0, EXAMPLES).map((violation) => `  ${violation}`),
  ]);
}
