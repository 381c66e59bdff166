/** What the `worldgate` command does, without the second or two that a new process spends on loading its modules. */
import { vi } from "vitest";
import { runCommand } from "../../src/cli/program.js";
import { startGateway } from "../../src/cli/start.js";
import { Serial } from "../../src/common/serial.js";
import { TestClient } from "../../src/testing/client.js";
import { temporaryFolder } from "./cli.js";
import { closing } from "./gateway.js";

const ADMIN_KEY = "the-admin-key";
const HANDLED = ["SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "uncaughtException", "unhandledRejection"];
const turns = new Serial();

/** Lends this process's folder, variables and handlers to `work`. Borrowers take turns. */
function borrowProcess(cwd, env, work) {
  return turns.run("", async () => {
    const own = { cwd: process.cwd(), env: process.env };
    const handlers = HANDLED.map((name) => [name, process.listeners(name)]);
    try {
      process.chdir(cwd);
      process.env = { PATH: own.env.PATH, ...env };
      return await work();
    } finally {
      for (const [name, before] of handlers)
        for (const handler of process.listeners(name))
          if (!before.includes(handler)) process.off(name, handler);
      process.env = own.env;
      process.chdir(own.cwd);
    }
  });
}

function capture(output, stream) {
  return vi.spyOn(process[stream], "write").mockImplementation((text, written) => {
    output[stream] += text;
    written?.();
    return true;
  });
}

/** Like `worldgate`, for a command that returns by itself, or is refused, and loads no outside adapter. */
export function command(cwd, args, env = {}) {
  return borrowProcess(cwd, env, async () => {
    const output = { stdout: "", stderr: "" };
    const spies = Object.keys(output).map((stream) => capture(output, stream));
    try {
      const code = (await runCommand(args)) ? 0 : 1;
      return { code, ...output };
    } finally {
      for (const spy of spies) spy.mockRestore();
    }
  });
}

/** Like `serve`, for a gateway that gets no signal, reloads no file and loads no outside adapter. Its log is dropped. */
export async function serveHere(cwd, flags = {}, env = {}) {
  const ignore = () => {};
  const { gateway, banner, stop } = await borrowProcess(cwd, env, () =>
    startGateway({ port: 0, ...flags }, ignore, { write: ignore }),
  );
  closing({ close: stop });
  const { url } = gateway;
  return { url, stdout: banner, client: (key) => new TestClient(() => url, key) };
}

export const agentKeyIn = (banner) => /Agent key: +(\S+)/.exec(banner)[1];

/** The sandbox's worlds, bridge and agent. `key` is that agent's. */
export async function startSandbox() {
  const { url, stdout, client } = await serveHere(temporaryFolder(), {}, { WORLDGATE_ADMIN_KEY: ADMIN_KEY });
  const [admin, key] = [client(ADMIN_KEY), agentKeyIn(stdout)];
  const agent = async (id) => client((await admin.post("/v1/agents", { id })).key);
  return { url, key, admin, scout: client(key), agent };
}
