import { exec } from "node:child_process";
import { promisify } from "node:util";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, test } from "vitest";
import { connect } from "../mcp/support.js";
import { ROOT, temporaryFolder } from "../support/cli.js";
import { command, serveHere, startSandbox } from "../support/in-process.js";
import { onPath } from "../support/needs.js";
import { codeBlocks, commandsIn, read, tableUnder } from "./markdown.js";

const README = read("README.md");
const ADDRESS = "http://127.0.0.1:8787";

async function sandbox() {
  const { url, key, scout } = await startSandbox();
  const fill = (example) => {
    expect(example).toContain(ADDRESS);
    return example.replaceAll(ADDRESS, url).replace("<key>", key).replace("/path/to/worldgate/", ROOT);
  };
  return { key, fill, scout };
}

test.runIf(onPath("curl"))("the README's curl lines join, look, move, speak and hear an answer", async () => {
  const { key, fill } = await sandbox();
  const env = { PATH: process.env.PATH, KEY: key };
  const outputs = [];
  for (const line of commandsIn(README, "curl ")) {
    outputs.push((await promisify(exec)(`${fill(line)} --fail`, { env })).stdout);
  }
  const [joined, seen, moved, spoken, heard] = outputs;
  expect(seen).toContain('"Greeter (simulated)"');
  expect([joined, moved, spoken].map((output) => JSON.parse(output))).toMatchObject(
    ["join", "move", "speak"].map((kind) => ({ kind, status: "done" })),
  );
  expect(JSON.parse(heard).events[0].data.speaker.name).toContain("(simulated)");
});

test("the README's commands for any shell need no quotes, and do the same", { timeout: 60_000 }, async () => {
  const folder = temporaryFolder();
  const { url } = await serveHere(folder);
  const run = (line) => command(folder, line.split(" ").slice(2), { WORLDGATE_URL: url });
  const lines = commandsIn(README, "npm start ").filter((line) => !line.includes("--"));
  expect(lines.map((line) => line.split(" ")[2])).toEqual(["join", "look", "move", "speak", "listen"]);
  for (const line of lines.slice(0, -1)) {
    expect(line).toMatch(/^[\w !]+$/);
    expect((await run(line)).code, line).toBe(0);
  }
  await expect.poll(async () => (await run(lines.at(-1))).stdout).toContain("(simulated)");
});

test("the MCP configs, over HTTP and stdio, reach the same avatar", async () => {
  const { fill } = await sandbox();
  const configIn = (page) => JSON.parse(fill(codeBlocks(page, "json")[0])).mcpServers.worldgate;

  const { url, headers } = configIn(README);
  const http = await connect(new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } }));
  expect((await http.call("join", { world: "rc", name: "Reader" })).text).toContain("join in rc: done");

  const stdio = await connect(
    new StdioClientTransport({ ...configIn(read("docs/mcp.md")), stderr: "ignore" }),
  );
  const seen = await stdio.call("look", { world: "rc" });
  expect(seen).toMatchObject({ text: expect.stringContaining('You are "Reader"'), data: undefined });
});

test("the README's table of worlds has the sandbox's ids and capabilities", async () => {
  const { scout } = await startSandbox();
  const claimed = tableUnder(README, "Worlds")
    .filter(([, id]) => id !== "No")
    .map(([, id, can]) => [id.replaceAll("`", ""), can.replace(" (opt-in)", "").split(", ")]);
  const { worlds } = await scout.get("/v1/worlds");
  expect(Object.fromEntries(claimed)).toEqual(
    Object.fromEntries(worlds.map(({ id, capabilities }) => [id, capabilities])),
  );
});

test("under npm start, the next step is given as the README gives it", async () => {
  const folder = temporaryFolder();
  const npm = { npm_package_name: "worldgate", npm_lifecycle_event: "start" };
  const [init, check] = commandsIn(README, "npm start -- ");
  expect((await command(folder, ["check"], npm)).stderr).toContain(`"${init}"`);
  expect((await command(folder, ["init"], npm)).stdout).toContain(`"${check}"`);
  const elsewhere = await command(folder, ["init", "--config", "other.yaml"]);
  expect(elsewhere.stdout).toContain('"worldgate check --config other.yaml"');
});
