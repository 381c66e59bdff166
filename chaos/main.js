import { randomInt } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InvalidArgumentError, program } from "commander";
import { shortfallsOf } from "./checks.js";
import { severalNodes } from "./cluster/index.js";
import { describeViolations, figuresOf } from "./report.js";
import { runChaos } from "./run.js";
import { singleGateway } from "./single-gateway.js";

const MAX_SEED = 2 ** 32;
const MAX_KILLS = 2000;
const MAX_NODES = 5;
const TIME_LIMIT_SECONDS = 120;
const TIME_LIMIT_SECONDS_PER_KILL = 15;

const wholeNumber = (low, high) => (text) => {
  if (/^\d+$/.test(text) && Number(text) >= low && Number(text) <= high) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from ${low} to ${high}.`);
};

const {
  seed = randomInt(MAX_SEED),
  kills,
  nodes,
  sentinel,
} = program
  .name("npm run chaos --")
  .description("Kills a gateway under traffic, then checks that nothing was lost or sent twice.")
  .option("--seed <n>", "repeats a run's choices (default: random)", wholeNumber(0, MAX_SEED))
  .option("--kills <n>", "how often to kill or disturb the gateway", wholeNumber(1, MAX_KILLS), 50)
  .option(
    "--nodes <n>",
    "runs this many nodes on a private Redis (default: one on SQLite)",
    wholeNumber(2, MAX_NODES),
  )
  .option("--sentinel", "gives that Redis a replica and three sentinels, and fails it over")
  .parse()
  .opts();

if (sentinel && !nodes) program.error("--sentinel needs --nodes.");

const interruption = new AbortController();
const interrupt = (why) => interruption.abort(new Error(why));
const limitSeconds = TIME_LIMIT_SECONDS + kills * TIME_LIMIT_SECONDS_PER_KILL;
setTimeout(interrupt, limitSeconds * 1000, `The run did not end within ${limitSeconds} seconds.`).unref();
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => interrupt(`Stopped by ${name}.`));

/** Prints the figures, and resolves to the lines that say why the run failed. */
async function run(folder) {
  const startedAt = Date.now();
  const createSystem = nodes
    ? (parts) => severalNodes({ ...parts, nodeCount: nodes, sentinel })
    : singleGateway;
  const options = { createSystem, seed, kills, folder, interrupted: interruption.signal };
  const { record, violations, counts } = await runChaos(options);
  const figures = { ...counts, ...figuresOf(record), seconds: Math.round((Date.now() - startedAt) / 1000) };
  for (const [label, value] of Object.entries(figures)) console.log(`${label}: ${value}`);
  const shortfalls = shortfallsOf(record, kills).map((shortfall) => `TOO LITTLE TRAFFIC ${shortfall}`);
  return [...describeViolations(violations), ...shortfalls];
}

console.log(`seed: ${seed}`);
const folder = mkdtempSync(join(tmpdir(), "worldgate-chaos-"));
const problems = await run(folder).catch((error) => [error.stack]);
if (problems.length === 0) {
  rmSync(folder, { recursive: true });
  console.log("PASSED");
} else {
  console.log([...problems, `FAILED. The gateway's log and data are in ${folder}`].join("\n"));
  process.exitCode = 1;
}
