import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { ROOT } from "../support/cli.js";

/** Starts a program in the repository's root, as an agent of a gateway. */
export function runExample([program, ...args], { url }, { key }, env = {}) {
  const variables = { PATH: process.env.PATH, WORLDGATE_URL: url, WORLDGATE_KEY: key, PORT: "0", ...env };
  const child = spawn(program === "node" ? process.execPath : program, args, { cwd: ROOT, env: variables });
  const run = { child, stdout: "", stderr: "", exited: once(child, "close").then(([code]) => code) };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      run[stream] += text;
    });
  }
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await run.exited;
  });
  return run;
}
