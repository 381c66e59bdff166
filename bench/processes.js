import { fork, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { freePort } from "../chaos/free-port.js";
import { TestClient } from "../dist/src/testing/client.js";
import { until } from "../dist/src/testing/until.js";

const BIN = fileURLToPath(new URL("../dist/src/cli/main.js", import.meta.url));
const { BENCH_PROFILE } = process.env;
const PROFILING = BENCH_PROFILE ? ["--cpu-prof", "--cpu-prof-dir", resolve(BENCH_PROFILE)] : [];
const ADMIN_KEY = "bench-admin-key";

const cleanups = [];
const children = new Set();
const folders = new Set();
process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** Has something undone when the current `trial` ends. */
export const afterTrial = (cleanup) => cleanups.push(cleanup);

/** Runs one measurement, and then stops whatever it started. */
export async function trial(measure) {
  const outer = cleanups.length;
  try {
    return await measure();
  } finally {
    for (const cleanup of cleanups.splice(outer).reverse()) await cleanup();
  }
}

function own(child) {
  const exited = once(child, "exit");
  children.add(child);
  const stop = async () => {
    child.kill("SIGTERM");
    await exited;
    children.delete(child);
  };
  afterTrial(stop);
  return stop;
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "worldgate-bench-"));
  folders.add(folder);
  afterTrial(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function printed(child, pattern) {
  return new Promise((resolve, reject) => {
    let output = "";
    child.stdout.on("data", (chunk) => {
      output = (output + chunk).slice(-10_000);
      const found = pattern.exec(output);
      if (found) resolve(found);
    });
    child.once("error", reject).once("exit", () => reject(new Error(`It exited early:\n${output}`)));
  });
}

/** The built gateway as its own process, on the stand-in world `rc`; without a world, the sandbox. */
export async function startGateway(world, { folder = temporaryFolder(), ...config } = {}) {
  const worlds = {
    rc: { adapter: "rc-together", url: world?.url, appId: "bench", appSecret: "bench-secret" },
  };
  // A single key makes all the requests of most scenarios.
  const limits = { requestsPerSecond: 1_000_000 };
  const file = { logLevel: "error", webhooks: { allow: ["127.0.0.1"] }, limits, worlds, ...config };
  if (world) writeFileSync(join(folder, "worldgate.json"), JSON.stringify(file));
  const began = performance.now();
  const child = spawn(process.execPath, [...PROFILING, BIN, "--port", "0"], {
    cwd: folder,
    env: { ...process.env, WORLDGATE_ADMIN_KEY: ADMIN_KEY },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const stop = own(child);
  const [, url] = await printed(child, /listening on (\S+)\n/);
  const admin = new TestClient(() => url, ADMIN_KEY);
  await admin.get("/readyz");
  const readyMs = performance.now() - began;
  await until("the world", async () => (await admin.get("/v1/worlds/rc")).status === "online", 60_000);
  return {
    url,
    admin,
    readyMs,
    stop,
    agent: async (id) => new TestClient(() => url, (await admin.post("/v1/agents", { id })).key),
    /** Resident memory in MB: `VmRSS` now, or `VmHWM` at its peak. Linux only. */
    memory: (field = "VmRSS") =>
      new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))[1] / 1024,
  };
}

/** One of `rivals/` as its own process. Resolves to it and to what it says once it is ready. */
export async function startRival(name, options) {
  const child = fork(fileURLToPath(new URL(`rivals/${name}.js`, import.meta.url)));
  own(child);
  child.send(options);
  const [ready] = await once(child, "message");
  return { child, ...ready };
}

/** A Redis on loopback with its append-only file on. Resolves to its port. */
export async function startRedis(appendfsync) {
  const port = await freePort();
  const settings = {
    bind: "127.0.0.1",
    port,
    dir: temporaryFolder(),
    save: "",
    appendonly: "yes",
    appendfsync,
  };
  const child = spawn(
    "redis-server",
    Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]),
  );
  own(child);
  await printed(child, /ready to accept/i);
  return port;
}
