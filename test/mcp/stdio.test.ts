import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, test } from "vitest";
import { BIN, launch, temporaryFolder } from "../support/cli.js";
import { command } from "../support/in-process.js";
import { joinedScriptedWorld, scriptedWorld } from "../support/scripted.js";
import { connect, MODES, steadyAddress } from "./support.js";

function overStdio({ url }, { key }, mode = "legacy") {
  const env = { WORLDGATE_URL: url, WORLDGATE_KEY: key };
  return connect(
    new StdioClientTransport({ command: process.execPath, args: [BIN, "mcp"], env, stderr: "ignore" }),
    mode,
  );
}

test.each(MODES)("with protocol %j, calls and progress pass through, across a restart", async (mode) => {
  const { gateway, scout, script } = await scriptedWorld();
  const address = await steadyAddress(gateway);
  const { call } = await overStdio(address, scout, mode);
  expect((await call("look", { world: "w" })).data.error.code).toBe("not_joined");
  await call("join", { world: "w" });
  const gate = script.hold("leg");
  const moved = await call("move", { world: "w", to: { x: 2, y: 0 } }, { onprogress: gate.release });
  expect(moved.text).toContain("You are at (2, 0) in main.");
  await address.restart();
  expect((await call("speak", { world: "w", text: "back" })).data.status).toBe("done");
});

test("an action whose connection breaks is picked up again, and done once", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const address = await steadyAddress(gateway);
  const { call } = await overStdio(address, scout);
  const gate = script.hold("speak");
  const speaking = call("speak", { world: "w", text: "once" });
  await gate.reached();
  address.proxy.drop();
  gate.release();
  expect((await speaking).data.status).toBe("done");
  await call("speak", { world: "w", text: "marker" });
  expect(script.said).toEqual(["once", "marker"]);
});

test("while the gateway is down the tools are listed and a call says so", async () => {
  const { gateway, scout } = await scriptedWorld();
  const address = await steadyAddress(gateway);
  address.proxy.refusing = true;
  const { client, call } = await overStdio(address, scout);
  expect((await client.listTools()).tools).toHaveLength(12);
  const down = await call("worlds");
  expect(down).toMatchObject({
    isError: true,
    text: expect.stringContaining(`${address.url}/mcp is not answering`),
  });
  address.proxy.refusing = false;
  expect((await call("worlds")).text).toContain("w: online");
});

test("stdout holds only protocol, a bad key is explained, and the end of stdin ends it", async () => {
  const { gateway } = await scriptedWorld();
  const run = launch(temporaryFolder(), ["mcp", "--url", `${gateway.url}/mcp`, "--key", "wg_wrong"]);
  const clientInfo = { name: "test", version: "1" };
  const requests = [
    { id: 1, method: "initialize", params: { protocolVersion: "2025-06-18", capabilities: {}, clientInfo } },
    { id: 2, method: "tools/call", params: { name: "worlds" } },
  ];
  run.child.stdin.write("not json\n");
  for (const request of requests)
    run.child.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", ...request })}\n`);
  await expect.poll(() => run.stdout, { timeout: 25_000 }).toContain("This key is unknown");
  run.child.stdin.end();
  expect(await run.exited).toBe(0);
  expect(
    run.stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).id),
  ).toEqual([1, 2]);
  expect(run.stdout + run.stderr).not.toContain("wg_wrong");
});

test.each([
  [[], "--key or WORLDGATE_KEY"],
  [["--key", "k", "--url", "nowhere"], "--url must be"],
])("with %j it refuses to start", async (args, words) => {
  const run = await command(temporaryFolder(), ["mcp", ...args]);
  expect(run).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining(words) });
});
