import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { TestClient } from "../../src/testing/client.js";
import { until } from "../../src/testing/until.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).bin.worldgate);

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "worldgate-cli-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts the built command in a folder, with none of this shell's Worldgate variables. */
export function launch(cwd, args, env = {}) {
  const child = spawn(process.execPath, [BIN, ...args], { cwd, env: { PATH: process.env.PATH, ...env } });
  const run = { child, stdout: "", stderr: "", exited: once(child, "close").then(([code]) => code) };
  child.stdout.on("data", (chunk) => {
    run.stdout += chunk;
  });
  child.stderr.on("data", (chunk) => {
    run.stderr += chunk;
  });
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await run.exited;
  });
  return run;
}

/** Runs the command to its end. */
export async function worldgate(cwd, args, env = {}) {
  const run = launch(cwd, args, env);
  const code = await run.exited;
  return { code, stdout: run.stdout, stderr: run.stderr };
}

/** Starts a gateway on a free port, and waits for its banner. */
export async function serve(cwd, args = [], env = {}) {
  const run = launch(cwd, ["--port", "0", ...args], env);
  const banner = () => {
    if (run.child.exitCode !== null) throw new Error(`The gateway exited: ${run.stderr}`);
    return /listening on (\S+)/.exec(run.stdout);
  };
  const [, url] = await until("the banner", banner, 25_000);
  return Object.assign(run, { url, client: (key) => new TestClient(() => url, key) });
}
