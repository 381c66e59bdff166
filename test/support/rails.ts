import { type ChildProcessWithoutNullStreams, spawn, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const RACKUP_FILE = fileURLToPath(new URL("rails/config.ru", import.meta.url));
const APP_ID = "rails-app";
const APP_SECRET = "rails-secret";
const BOOT_TIMEOUT_MS = 25_000;
const MAX_OUTPUT_CHARACTERS = 8000;

/** Real Action Cable at `/cable`, serving a 40 by 25 world. It has no REST API. */
export interface RailsServer {
  /** The origin, which is also the only `Origin` it accepts. */
  url: string;
  appId: string;
  appSecret: string;
  /** Sets the snapshot that later subscriptions get. */
  setEntities(entities: unknown[]): Promise<void>;
  /** Sends an entity to confirmed subscriptions, leaving the snapshot as it is. */
  broadcast(entity: unknown): Promise<void>;
  /** Disconnects every client with the reason `server_restart`. */
  restartConnections(): Promise<void>;
  rejectSubscriptions(reject: boolean): Promise<void>;
  close(): Promise<void>;
}

/** Whether Action Cable and Puma are installed (on Debian, `ruby-actioncable` and `puma`). */
export function hasRails(): boolean {
  return spawnSync("ruby", ["-e", 'gem "actioncable"; gem "puma"'], { stdio: "ignore" }).status === 0;
}

export async function startRails(): Promise<RailsServer> {
  const puma = spawn(
    "puma",
    ["--config", "-", "--bind", "tcp://127.0.0.1:0", "--workers", "0", RACKUP_FILE],
    {
      env: { ...process.env, APP_ID, APP_SECRET },
    },
  );
  const ended = new Promise<void>((resolve) => puma.once("close", () => resolve()));
  const close = (): Promise<void> => {
    // It keeps no state, and a graceful stop would wait for its clients.
    puma.kill("SIGKILL");
    return ended;
  };
  const url = await listeningUrl(puma).catch(async (error: unknown) => {
    await close();
    throw error;
  });

  async function control(name: string, value: unknown = null): Promise<void> {
    const response = await fetch(`${url}/control/${name}`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ value }),
    });
    if (!response.ok) throw new Error(`Rails failed on "${name}": ${await response.text()}`);
  }

  return {
    url,
    appId: APP_ID,
    appSecret: APP_SECRET,
    setEntities: (entities) => control("entities", entities),
    broadcast: (entity) => control("broadcast", entity),
    restartConnections: () => control("restart"),
    rejectSubscriptions: (reject) => control("reject", reject),
    close,
  };
}

/** Puma picks the port and prints it, so no other process can take it in between. */
function listeningUrl(puma: ChildProcessWithoutNullStreams): Promise<string> {
  return new Promise((resolve, reject) => {
    let output = "";
    const fail = (why: string): void => {
      clearTimeout(deadline);
      reject(new Error(`Puma ${why}\n${output}`));
    };
    const deadline = setTimeout(() => fail("did not start in time"), BOOT_TIMEOUT_MS);
    const read = (chunk: Buffer): void => {
      output = (output + chunk.toString()).slice(-MAX_OUTPUT_CHARACTERS);
      const url = output.match(/Listening on (http:\/\/127\.0\.0\.1:\d+)\s/)?.[1];
      if (!url) return;
      clearTimeout(deadline);
      resolve(url);
    };
    puma.stdout.on("data", read);
    puma.stderr.on("data", read);
    puma.once("error", (error) => fail(`could not be started: ${error.message}`));
    puma.once("close", () => fail("exited before it was listening"));
  });
}
