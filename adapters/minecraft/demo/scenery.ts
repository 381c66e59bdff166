import type { LocalServer } from "../server/index.js";

const TREES: [x: number, z: number][] = [
  [6, -5],
  [10, 2],
  [-3, -9],
  [13, -8],
];

/** Gives the flat world something to see and to gather: trees, a pond, a hill, a wall and a pool of lava. */
export async function buildScenery({ call }: LocalServer): Promise<void> {
  for (const [x, z] of TREES) {
    await call("fill", "oak_leaves", [x - 1, 8, z - 1], [x + 1, 9, z + 1]);
    await call("fill", "oak_log", [x, 5, z], [x, 8, z]);
  }
  await call("fill", "sand", [-8, 4, 2], [-2, 4, 7]);
  await call("fill", "water", [-7, 4, 3], [-3, 4, 6]);
  for (let step = 0; step < 3; step++)
    await call("fill", "dirt", [-14 + step, 5 + step, -8 + step], [-7 - step, 5 + step, -1 - step]);
  await call("fill", "cobblestone", [2, 5, 5], [7, 6, 5]);
  await call("fill", "lava", [4, 4, 7], [5, 4, 8]);
}
