import { type ChildProcess, spawn } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const PACKAGE = fileURLToPath(new URL("../..", import.meta.url));
const COMMAND = join(PACKAGE, "../../dist/src/cli/main.js");

export interface DemoGateway {
  process: ChildProcess;
  url: string;
  /** The key of the agent `scout`. */
  key: string;
}

/** Runs the clone's `worldgate serve` on a config in `folder`, with the server as its world `mc`. */
export async function startGateway(folder: string, port: string, serverPort: number): Promise<DemoGateway> {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const config = join(folder, "worldgate.json");
  const mc = { adapter: PACKAGE, host: "127.0.0.1", port: serverPort };
  writeFileSync(config, JSON.stringify({ logLevel: "warn", data: folder, worlds: { mc } }, null, 2));
  const child = spawn(process.execPath, [COMMAND, "serve", "--config", config, "--port", port], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  process.on("exit", () => child.kill());
  for await (const line of createInterface(child.stdout)) {
    const url = /listening on (\S+)/.exec(line)?.[1];
    if (url) return { process: child, url, key: await agentKey(folder, url) };
  }
  throw new Error("The gateway did not start.");
}

/** The key is kept, so that an MCP client's config goes on working after a restart. */
async function agentKey(folder: string, url: string): Promise<string> {
  const file = join(folder, "scout.key");
  const admin = process.env.WORLDGATE_ADMIN_KEY ?? readFileSync(join(folder, "admin.key"), "utf8").trim();
  const reply = await fetch(`${url}/v1/agents`, {
    method: "POST",
    headers: { authorization: `Bearer ${admin}` },
    body: JSON.stringify({ id: "scout", name: "Scout" }),
  });
  if (reply.ok) writeFileSync(file, ((await reply.json()) as { key: string }).key, { mode: 0o600 });
  return readFileSync(file, "utf8");
}
