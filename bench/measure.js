import { trial } from "./processes.js";

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];
}

export const median = (values) => percentile(values, 0.5);

/** Runs the contenders in turn, round after round, so that a slow spell of the machine hits them all. */
export async function compare(rounds, contenders) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, measure] of Object.entries(contenders)) results[name].push(await trial(measure));
  }
  return results;
}

export async function perSecond(count, work) {
  const began = performance.now();
  await work();
  return (1000 * count) / (performance.now() - began);
}

/** Counts things, and lets a measurement wait for a total. */
export class Tally {
  count = 0;
  #goal = Infinity;
  #reached;

  add(amount = 1) {
    this.count += amount;
    if (this.count >= this.#goal) this.#reached();
  }

  async reach(goal) {
    if (this.count >= goal) return;
    this.#goal = goal;
    await new Promise((resolve) => {
      this.#reached = resolve;
    });
  }
}

export const figure = (value, unit) =>
  `${value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 2 : 0 })}${unit}`;

/** A row of the report that sets two medians against each other. */
export function ratioRow(work, ours, baseline, theirs, { unit = "/s", atLeast, atMost } = {}) {
  const ratio = median(ours) / median(theirs);
  return {
    work,
    ours: figure(median(ours), unit),
    baseline: `${baseline}: ${figure(median(theirs), unit)}`,
    result: `${ratio.toFixed(2)}×`,
    target: atLeast ? `≥ ${atLeast}×` : atMost && `≤ ${atMost}×`,
    met: atLeast ? ratio >= atLeast : ratio <= atMost,
  };
}
