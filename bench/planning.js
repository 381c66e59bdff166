// Times the ArtifactsMMO planner on the real map. Build first: npm run build && node bench/planning.js
import { existsSync, readFileSync } from "node:fs";

const TARGET_MS = 20;
const RUNS = 200;
const MAP_FILE = new URL("../../shared/data/artifacts/maps.json", import.meta.url);

if (!existsSync(MAP_FILE)) {
  console.log("Skipped: the real map is in ../shared/data, which is not on this machine.");
  process.exit(0);
}

const { Atlas } = await import("../dist/adapters/artifacts/planning/atlas.js");
const { planTrip } = await import("../dist/adapters/artifacts/planning/planner.js");
const { Tile } = await import("../dist/adapters/artifacts/wire.js");

const tiles = JSON.parse(readFileSync(MAP_FILE, "utf8")).map((tile) => Tile.parse(tile));
const atlas = new Atlas(tiles);
const tile = (id) => () => [atlas.get(id)];
const everything = Object.fromEntries(
  tiles
    .flatMap(({ interactions }) => interactions.transition?.conditions ?? [])
    .map(({ code }) => [code, 1e6]),
);
const blocked = tiles.find(({ access }) => access.type === "blocked").map_id;

// Name, start, goals, what is carried, and the route's length in seconds.
const CASES = [
  ["mine", 334, tile(83), {}, 35],
  ["tomb, one key", 271, tile(707), { lich_tomb_key: 1 }, 90],
  ["island house, toll and key", 271, tile(1233), { gold: 1000, sandwhisper_key: 1 }, 115],
  ["toll out of reach", 271, tile(769), { gold: 4999 }, "unreachable"],
  ["unreachable, holding every key", 271, tile(blocked), everything, "unreachable"],
  ["nearest of all monsters", 1233, () => atlas.holding("monster"), everything],
  ["nearest bank, from afar", 707, () => atlas.holding("bank"), everything],
];

// Without `spend` is the slower way: it looks for a free route first.
function plan(from, goals, carried) {
  const traveller = {
    stats: {},
    carried: new Map(Object.entries(carried)),
    worn: new Map(),
    achievements: new Set(),
  };
  try {
    return planTrip(atlas, { from: atlas.get(from), goals: goals(), traveller, spend: false }).seconds;
  } catch (error) {
    if (error.code !== "unreachable") throw error;
    return error.code;
  }
}

const rows = CASES.map(([name, from, goals, carried, expected]) => {
  let route;
  const times = Array.from({ length: RUNS }, () => {
    const start = performance.now();
    route = plan(from, goals, carried);
    return performance.now() - start;
  }).sort((a, b) => a - b);
  if (expected !== undefined && route !== expected)
    throw new Error(`${name}: expected ${expected}, got ${route}`);
  const round = (ms) => Number(ms.toFixed(2));
  return {
    case: name,
    "route s": route,
    "median ms": round(times[RUNS / 2]),
    "worst ms": round(times.at(-1)),
  };
});

console.log(`${tiles.length} tiles, ${RUNS} runs of each case, no warm-up`);
console.table(rows);
for (const column of ["median ms", "worst ms"]) {
  const highest = Math.max(...rows.map((row) => row[column]));
  console.log(
    `Highest ${column}: ${highest}, ${highest < TARGET_MS ? "within" : "OVER"} the ${TARGET_MS} ms target`,
  );
}
