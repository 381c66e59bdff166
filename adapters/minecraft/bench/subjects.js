/** The two things that are measured, each in its own process and behind the same few calls. */
import { fork, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { ask } from "./client.js";

const ADMIN_KEY = "the-benchmark-admin-key";
const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

async function stop(child) {
  child.kill("SIGKILL");
  await once(child, "exit");
}

export async function startBare(port) {
  const child = fork(path("bare.js"));
  const [httpPort] = await once(child, "message");
  const call = async (name, input = null) =>
    JSON.parse(
      await ask(`http://127.0.0.1:${httpPort}/${name}?input=${encodeURIComponent(JSON.stringify(input))}`),
    );
  return {
    join: (name) => call("join", { name, port }),
    move: (name, to) => call("move", { name, to }),
    memory: () => call("memory"),
    events: () => call("events"),
    otherRequest: () => call("nothing"),
    close: () => stop(child),
  };
}

export async function startWorldgate(port) {
  const cwd = mkdtempSync(join(tmpdir(), "worldgate-bench-"));
  const worlds = {
    mc: { adapter: path(".."), host: "127.0.0.1", port },
    other: { adapter: path("other-world.js") },
  };
  writeFileSync(join(cwd, "worldgate.json"), JSON.stringify({ logLevel: "error", worlds }));
  const child = spawn(process.execPath, [path("../../../dist/src/cli/main.js"), "--port", "0"], {
    cwd,
    env: { WORLDGATE_ADMIN_KEY: ADMIN_KEY },
    stdio: ["ignore", "pipe", "inherit"],
  });
  process.on("exit", () => child.kill());
  const [banner] = await once(createInterface(child.stdout), "line");
  const url = banner.split(" ").at(-1);

  const keys = new Map();
  const json = async (key, route, body) => JSON.parse(await ask(url + route, { key, body }));
  async function joinWorld(world, name) {
    keys.set(name, (await json(ADMIN_KEY, "/v1/agents", { id: name.toLowerCase(), name })).key);
    const action = await json(keys.get(name), `/v1/worlds/${world}/join?wait=60`, {});
    if (action.status !== "done") throw new Error(`${name} could not join: ${action.detail}`);
  }
  await joinWorld("other", "Bystander");

  let [cursor, count] = ["start", 0];
  return {
    join: (name) => joinWorld("mc", name),
    move: async (name, to) =>
      (await json(keys.get(name), "/v1/worlds/mc/move?wait=60", { to })).status === "done",
    memory: async () =>
      Number(
        /^\w*process_resident_memory_bytes\S* (\d+)/m.exec(
          await ask(`${url}/metrics`, { key: ADMIN_KEY }),
        )[1],
      ),
    /** Every event in the log so far, of any type and for any agent. */
    async events() {
      for (;;) {
        const page = await json(ADMIN_KEY, `/v1/events?after=${cursor}&wait=0&limit=1000&own=true`);
        if (page.events.length === 0) return count;
        [cursor, count] = [page.next, count + page.events.length];
      }
    },
    otherRequest: () => json(keys.get("Bystander"), "/v1/worlds/other/look"),
    async close() {
      await stop(child);
      rmSync(cwd, { recursive: true });
    },
  };
}
