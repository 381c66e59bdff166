import { BaseSequencer } from "vitest/node";

const SLOWEST = [
  "test/chaos/run",
  "test/cli/",
  "test/examples/",
  "test/dashboard/",
  "test/cluster/",
  "contract",
];

function rank({ moduleId }) {
  const index = SLOWEST.findIndex((part) => moduleId.includes(part));
  return index === -1 ? SLOWEST.length : index;
}

/** Starts the longest files first, so that none is left running alone at the end. */
export class SlowestFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}
