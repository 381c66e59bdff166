/** The baseline's process: mineflayer and its pathfinder by themselves, on one thread with an HTTP server. */
import { once } from "node:events";
import { createServer } from "node:http";
import mineflayer from "mineflayer";
import pathfinding from "mineflayer-pathfinder";
import { VERSION } from "../dist/server/index.js";

const { GoalBlock } = pathfinding.goals;
const bots = new Map();
let movements = 0;

const calls = {
  async join({ name: username, port }) {
    const plugins = { pathfinder: pathfinding.pathfinder };
    const bot = mineflayer.createBot({
      host: "127.0.0.1",
      port,
      version: VERSION,
      username,
      viewDistance: 4,
      plugins,
    });
    await once(bot, "spawn");
    // The server ends a login when the player first turns their head on the spot.
    for (let turn = 0; turn < 8; turn++) await Promise.all([bot.look(turn, 0, true), bot.waitForTicks(1)]);
    const rules = { canDig: false, allow1by1towers: false, scafoldingBlocks: [] };
    bot.pathfinder.setMovements(Object.assign(new pathfinding.Movements(bot), rules));
    // What one client reports is what an adapter would pass on, if it passed on everything.
    if (bots.size === 0) bot.on("move", () => movements++).on("entityMoved", () => movements++);
    bots.set(username, bot);
  },
  move: ({ name, to: { x, y, z } }) =>
    bots
      .get(name)
      .pathfinder.goto(new GoalBlock(x, y, z))
      .then(
        () => true,
        () => false,
      ),
  memory: () => process.memoryUsage.rss(),
  events: () => movements,
};

const server = createServer(async (request, response) => {
  const { pathname, searchParams } = new URL(request.url, "http://127.0.0.1");
  const result = await calls[pathname.slice(1)]?.(JSON.parse(searchParams.get("input")));
  response.end(JSON.stringify(result ?? null));
});
// Otherwise a stall can close an idle connection on which a request is already waiting.
server.keepAliveTimeout = 0;
await once(server.listen(0, "127.0.0.1"), "listening");
process.on("disconnect", () => process.exit());
process.send(server.address().port);
