import { spawnSync } from "node:child_process";
import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { trial } from "./processes.js";
import { errands } from "./scenarios/errands.js";
import { fairness } from "./scenarios/fairness.js";
import { fanOut } from "./scenarios/fan-out.js";
import { ingest } from "./scenarios/ingest.js";
import { behind, owed } from "./scenarios/log.js";
import { look } from "./scenarios/look.js";
import { memory, soak, start } from "./scenarios/memory.js";
import { latency, relay } from "./scenarios/relay.js";
import { speak } from "./scenarios/speak.js";

const SCENARIOS = {
  relay,
  latency,
  ingest,
  behind,
  owed,
  look,
  speak,
  fairness,
  "fan-out": fanOut,
  memory,
  soak,
  errands,
  start,
};
const NEED_REDIS = ["relay", "latency"];
const MAX_ROUND_MS = 200_000;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "3" } },
});
const rounds = Number(values.rounds);
const names = positionals.length > 0 ? positionals : Object.keys(SCENARIOS);
if (
  !Number.isInteger(rounds) ||
  rounds < 1 ||
  rounds > 25 ||
  !names.every((name) => Object.hasOwn(SCENARIOS, name))
) {
  console.error(`Usage: npm run bench -- [--rounds 1..25] [${Object.keys(SCENARIOS).join("] [")}]`);
  process.exit(1);
}

console.log(
  `Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}. Medians of ${rounds} round(s).\n`,
);
console.log("| Work | Worldgate | Baseline | Result | Target | Met |\n|---|---|---|---|---|---|");
for (const name of names) {
  if (NEED_REDIS.includes(name) && spawnSync("redis-server", ["--version"]).error) {
    console.log(`| ${name} | skipped: it needs redis-server | | | | |`);
    continue;
  }
  const deadline = setTimeout(() => {
    console.error(`"${name}" did not finish in time.`);
    process.exit(1);
  }, rounds * MAX_ROUND_MS);
  for (const { work, ours, baseline = "", result = "", target = "", met } of await trial(() =>
    SCENARIOS[name](rounds),
  )) {
    console.log(
      `| ${[work, ours, baseline, result, target, target ? (met ? "yes" : "**no**") : ""].join(" | ")} |`,
    );
  }
  clearTimeout(deadline);
}
process.exit(0);
