/** What the `worldgate` command does, without the second or two that a new process spends on loading its modules. */
import { vi } from "vitest";
import { runCommand } from "../../src/cli/program.js";
import { prepareSandbox, startSimulators } from "../../src/cli/sandbox.js";
import { createLog } from "../../src/common/log.js";
import { Serial } from "../../src/common/serial.js";
import { Gateway } from "../../src/gateway/gateway.js";
import { TestClient } from "../../src/testing/client.js";
import { temporaryFolder } from "./cli.js";
import { closing } from "./gateway.js";

const ADMIN_KEY = "the-admin-key";
const turns = new Serial();

function capture(output, stream) {
  return vi.spyOn(process[stream], "write").mockImplementation((text, written) => {
    output[stream] += text;
    written?.();
    return true;
  });
}

/**
 * Like `worldgate`, for a command that returns by itself and loads no outside adapter. Commands take turns,
 * since each borrows this process's folder, variables and output.
 */
export function command(cwd, args, env = {}) {
  return turns.run("", async () => {
    const own = { cwd: process.cwd(), env: process.env };
    const output = { stdout: "", stderr: "" };
    const spies = Object.keys(output).map((stream) => capture(output, stream));
    try {
      process.chdir(cwd);
      process.env = { PATH: own.env.PATH, ...env };
      const code = (await runCommand(args)) ? 0 : 1;
      return { code, ...output };
    } finally {
      for (const spy of spies) spy.mockRestore();
      process.env = own.env;
      process.chdir(own.cwd);
    }
  });
}

/** The sandbox's worlds, bridge and agent. `key` is that agent's. */
export async function startSandbox() {
  const simulators = closing(await startSimulators());
  const gateway = await Gateway.start({
    config: { ...simulators.config, port: 0, data: temporaryFolder() },
    env: { WORLDGATE_ADMIN_KEY: ADMIN_KEY },
    log: createLog("silent"),
  });
  closing({ close: () => gateway.stop() });
  const { url } = gateway;
  const client = (key) => new TestClient(() => url, key);
  const [admin, key] = [client(ADMIN_KEY), await prepareSandbox(gateway.node)];
  const agent = async (id) => client((await admin.post("/v1/agents", { id })).key);
  return { url, key, admin, scout: client(key), agent };
}
