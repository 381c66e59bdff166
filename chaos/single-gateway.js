import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { launchGateway } from "./processes.js";
import { pause, slownessOf, until } from "./waiting.js";

/**
 * The system under test: one gateway process on SQLite. Traffic and checks know only this interface.
 *
 * - `start()` and `calm()` resolve once it serves requests; `calm` also undoes any lasting disturbance.
 * - `disturb()` lets it run for a while, then harms it once.
 * - `url()` is where to send the next request, or undefined while nothing listens.
 * - `slowness()` is how many times slower than usual the machine runs, by the time that a start took.
 * - `stop()` ends every process that it started.
 * - `counts` says what was done to it, by label.
 * - `evidence`, if it has any, joins the record that the checks read.
 *
 * It calls `fail` when a process ends without having been killed.
 */
export function singleGateway({ folder, config, env, random, signal, fail }) {
  const counts = { kills: 0, "kills during start-up": 0 };
  let current;
  let startUpMs = 0;

  const url = () => current?.ready;
  const serving = () => until(signal, url);

  return {
    counts,
    url,
    slowness: () => slownessOf(current.startUpMs ?? startUpMs),
    stop: () => current?.kill(),
    calm: serving,
    async start() {
      writeFileSync(join(folder, "worldgate.json"), JSON.stringify(config));
      current = launchGateway({ folder, env, fail });
      await serving();
    },
    async disturb() {
      if (random.chance(0.25) && counts.kills > 0) {
        // Loading modules comes first, so the store is opened and recovered near the end.
        await pause((startUpMs * random.between(60, 105)) / 100, signal);
      } else {
        await serving();
        await pause(random.between(50, 2500), signal);
      }
      signal.throwIfAborted();
      counts.kills++;
      if (url()) startUpMs = current.startUpMs;
      else counts["kills during start-up"]++;
      await current.kill();
      current = launchGateway({ folder, env, fail });
    },
  };
}
