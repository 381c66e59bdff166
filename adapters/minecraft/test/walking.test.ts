import pathfinding from "mineflayer-pathfinder";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { startServer } from "../dist/server/index.js";
import { exactly, withinReach } from "../dist/src/worker/goals.js";
import { THINK_MS_PER_TICK, walk } from "../dist/src/worker/walking.js";
import { joinAsPerson } from "./support.js";

let server = null;
let bot = null;
const go = (aim) => walk({ bot, signal: new AbortController().signal, progress() {} }, aim);
const cell = () => ({ ...bot.entity.position.floored() });

/** Makes each step of the search use up a tick's time, as happens on a busy machine. */
function slowly(aim) {
  const isEnd = aim.goal.isEnd.bind(aim.goal);
  aim.goal.isEnd = (node) => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, THINK_MS_PER_TICK + 1);
    return isEnd(node);
  };
  return aim;
}

beforeAll(async () => {
  server = await startServer();
  bot = await joinAsPerson(server, "Ann");
  bot.loadPlugin(pathfinding.pathfinder);
});
afterAll(async () => {
  bot?.end();
  await server?.close();
});
beforeEach(async () => {
  await server.call("teleport", "Ann", [0, 5, 0]);
  await expect.poll(cell).toEqual({ x: 0, y: 5, z: 0 });
});

test("a search that takes many ticks still ends within reach of a block", async () => {
  await go(slowly(withinReach(bot, { x: 0, y: 5, z: 9 }, false)));
  expect(cell()).toEqual({ x: 0, y: 5, z: 6 });
});

test("a search that takes many ticks still finds an exact place", async () => {
  const statuses = [];
  bot.on("path_update", ({ status }) => statuses.push(status));
  await go(slowly(exactly(7, 5, 0)));
  expect(cell()).toEqual({ x: 7, y: 5, z: 0 });
  expect(statuses).toEqual(expect.arrayContaining(["partial", "success"]));
});

test("a walk whose path ends short of the goal searches again", async () => {
  const dropLastStep = ({ status, path }) => {
    if (status !== "success") return;
    path.pop();
    bot.off("path_update", dropLastStep);
  };
  bot.on("path_update", dropLastStep);
  await go(exactly(-4, 5, 0));
  expect(cell()).toEqual({ x: -4, y: 5, z: 0 });
});

test("a walk to the slab that the player has stepped on ends there", async () => {
  await server.call("fill", "oak_slab", [0, 5, -3]);
  await expect.poll(() => bot.blockAt(bot.entity.position.offset(0, 0, -3)).name).toBe("oak_slab");
  await go(exactly(0, 6, -3));
  expect(bot.entity.position.y).toBe(5.5);
});
