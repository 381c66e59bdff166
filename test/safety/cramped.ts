import { spawn } from "node:child_process";
import { once } from "node:events";
import { BIN } from "../support/cli.js";
import { closing } from "../support/gateway.js";

export const env = { WORLDGATE_ADMIN_KEY: "the-admin-key" };

/** Runs the command where no file can grow past a size. */
export function cramped(cwd, kilobytes, words = "") {
  const script = `ulimit -f ${kilobytes * 2}; exec "$0" "$1" ${words}`;
  const child = spawn("/bin/sh", ["-c", script, process.execPath, BIN], { cwd, env });
  const exited = once(child, "close").then(([code]) => code);
  const run = closing({ output: "", child, exited, close: () => child.kill("SIGKILL") && exited });
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (chunk) => Object.assign(run, { output: run.output + chunk }));
  return run;
}

export const urlOf = (run) => /listening on (\S+)/.exec(run.output)?.[1];
