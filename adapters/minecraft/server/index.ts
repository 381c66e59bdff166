import { fork } from "node:child_process";
import { once } from "node:events";
import type { Controls } from "./controls.js";

/** The one version on which flying-squid shows players, mobs and dropped items. */
export const VERSION = "1.16.5";

export interface Request {
  id: number;
  name: keyof Controls;
  args: unknown[];
}

export interface Reply {
  id: number;
  value?: unknown;
  error?: string;
}

export interface LocalServer {
  port: number;
  call<Name extends keyof Controls>(
    name: Name,
    ...args: Parameters<Controls[Name]>
  ): Promise<Awaited<ReturnType<Controls[Name]>>>;
  close(): Promise<void>;
}

/** Starts flying-squid on 127.0.0.1, with a flat world that lives in memory. Players start at (0, 5, 0). */
export async function startServer(port = 0): Promise<LocalServer> {
  const child = fork(new URL("./process.js", import.meta.url), [String(port)], {
    execArgv: [],
    serialization: "advanced",
    stdio: ["ignore", "ignore", "inherit", "ipc"],
  });
  const waiting = new Map<number, (reply: Reply) => void>();
  const exited = once(child, "exit").then(() => {
    for (const [id, settle] of waiting) settle({ id, error: "The Minecraft server has stopped" });
  });
  child.on("message", (reply: Reply) => waiting.get(reply.id)?.(reply));
  const replyTo = (id: number): Promise<unknown> =>
    new Promise((resolve, reject) => {
      waiting.set(id, ({ value, error }) => {
        waiting.delete(id);
        if (error) reject(new Error(error));
        else resolve(value);
      });
    });

  let lastId = 0;
  const call = async (name: keyof Controls, ...args: unknown[]): Promise<unknown> => {
    if (!child.connected) throw new Error("The Minecraft server has stopped");
    child.send({ id: ++lastId, name, args } satisfies Request);
    return replyTo(lastId);
  };
  return {
    port: Number(await replyTo(0)),
    call: call as LocalServer["call"],
    async close() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}
