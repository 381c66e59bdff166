import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { pause, until } from "./waiting.js";

const BIN = fileURLToPath(new URL("../dist/src/cli/main.js", import.meta.url));
const MAX_SLOWNESS = 4;

/**
 * The system under test: one gateway process on SQLite. Traffic and checks know only this interface.
 *
 * - `start()` and `calm()` resolve once it serves requests; `calm` also undoes any lasting disturbance.
 * - `disturb()` lets it run for a while, then harms it once.
 * - `url()` is where to send the next request, or undefined while nothing listens.
 * - `stop()` ends every process that it started.
 * - `counts` says what was done to it, by label.
 *
 * It calls `fail` when a process ends without having been killed.
 */
export function singleGateway({ folder, config, env, random, signal, fail }) {
  const configFile = join(folder, "worldgate.json");
  const counts = { kills: 0, "kills during start-up": 0 };
  let current;
  let startUpMs = 0;

  function launch() {
    const log = openSync(join(folder, "gateway.log"), "a");
    const args = [BIN, "--config", configFile, "--port", "0", "--data", join(folder, "data")];
    const child = spawn(process.execPath, args, { cwd: folder, env, stdio: ["ignore", "pipe", log] });
    closeSync(log);
    const launchedAt = Date.now();
    const run = { child, url: undefined, exited: once(child, "close") };
    let banner = "";
    child.stdout.on("data", (chunk) => {
      if (run.url) return;
      banner += chunk;
      run.url = /listening on (\S+)\s/.exec(banner)?.[1];
      if (run.url) startUpMs = Date.now() - launchedAt;
    });
    child.on("exit", (code, name) => {
      if (current === run) fail(new Error(`The gateway ended by itself (${name ?? `exit code ${code}`}).`));
    });
    current = run;
  }

  async function stop() {
    const run = current;
    current = undefined;
    run?.child.kill("SIGKILL");
    await run?.exited;
  }

  const url = () => current?.url;
  const serving = () => until(signal, url);

  return {
    counts,
    url,
    stop,
    calm: serving,
    async start() {
      writeFileSync(configFile, JSON.stringify(config));
      // Even a crash of the harness must leave no gateway behind.
      process.once("exit", stop);
      launch();
      await serving();
    },
    async disturb() {
      if (random.chance(0.25) && counts.kills > 0) {
        // Loading modules comes first, so the store is opened and recovered near the end.
        await pause((startUpMs * random.between(60, 105)) / 100, signal);
      } else {
        await serving();
        // A slow machine needs longer lives to get the same traffic through.
        const slowness = Math.min(Math.max(startUpMs / 1000, 1), MAX_SLOWNESS);
        await pause(random.between(50, 2500) * slowness, signal);
      }
      signal.throwIfAborted();
      counts.kills++;
      if (!url()) counts["kills during start-up"]++;
      await stop();
      launch();
    },
  };
}
