import { spawn } from "node:child_process";
import { closeSync, createWriteStream, openSync } from "node:fs";
import { fileURLToPath } from "node:url";

const BIN = fileURLToPath(new URL("../dist/src/cli/main.js", import.meta.url));

/**
 * Starts a process whose output is appended to `logFile`. `ready` becomes the first match of `banner`
 * in it. `fail` hears if it ends before `end` or `kill` is called.
 */
export function launch({ name, command, args, banner, logFile, fail, ...options }) {
  const errors = openSync(logFile, "a");
  const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", errors] });
  closeSync(errors);
  child.stdout.pipe(createWriteStream(logFile, { flags: "a" }));
  const launchedAt = Date.now();
  const exited = new Promise((resolve) => child.on("close", (code, signal) => resolve(signal ?? code)));
  let expected = false;

  /** Resolves to the exit code, or to the name of the signal that ended it. */
  function end(signal) {
    expected = true;
    run.ready = undefined;
    child.kill("SIGCONT");
    child.kill(signal);
    return exited;
  }
  const run = { ready: undefined, end, kill: () => end("SIGKILL"), signal: (signal) => child.kill(signal) };

  let output = "";
  child.stdout.on("data", (chunk) => {
    if (run.ready || expected) return;
    output += chunk;
    run.ready = banner.exec(output)?.[0];
    run.startUpMs = Date.now() - launchedAt;
  });
  child.on("error", (error) => fail(new Error(`${name} could not be started (${error.message}).`)));
  // Even a crash of the harness must leave no process behind.
  process.once("exit", run.kill);
  exited.then((how) => {
    process.off("exit", run.kill);
    if (!expected) fail(new Error(`${name} ended by itself (${how}).`));
  });
  return run;
}

/** Starts the built gateway on `worldgate.json` in `folder`. Its `ready` is its URL. */
export function launchGateway({ folder, env, fail }) {
  return launch({
    name: `The gateway in ${folder}`,
    command: process.execPath,
    args: [BIN, "--config", `${folder}/worldgate.json`, "--port", "0", "--data", `${folder}/data`],
    banner: /(?<=listening on )\S+(?=\s)/,
    logFile: `${folder}/gateway.log`,
    cwd: folder,
    env,
    fail,
  });
}
