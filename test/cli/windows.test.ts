// biome-ignore-all lint/suspicious/noTemplateCurlyInString: config files write variables this way
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bearer } from "../safety/support.js";
import { serve, temporaryFolder, worldgate } from "../support/cli.js";
import { testGateway } from "../support/gateway.js";
import { command, serveHere } from "../support/in-process.js";

/** Takes our own branches for Windows. The system underneath stays what it is. */
const AS_WINDOWS = {
  NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent('Object.defineProperty(process, "platform", { value: "win32" })')}`,
};

function folderWith(config) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "worldgate.yaml"), config);
  return folder;
}

test("the banner's steps hold nothing that a shell would change, and they work", {
  timeout: 60_000,
}, async () => {
  const npm = { npm_package_name: "worldgate", npm_lifecycle_event: "start" };
  const gateway = await serve(temporaryFolder(), [], { ...AS_WINDOWS, ...npm });
  const outputs = [];
  for (const [, step] of gateway.stdout.matchAll(/^ +npm\.cmd start -- (.*)$/gm)) {
    expect(step).toMatch(/^[\w !:/.-]+$/);
    outputs.push(await command(temporaryFolder(), step.split(" ")));
  }
  expect(outputs.map(({ code }) => code)).toEqual([0, 0, 0, 0]);
  expect(outputs[1].stdout).toContain("in the simulated world rc");
});

test("closing the console stops the gateway cleanly", async () => {
  const gateway = await serve(folderWith("worlds: {}"), [], AS_WINDOWS);
  gateway.child.kill("SIGHUP");
  expect([await gateway.exited, gateway.stderr]).toEqual([0, expect.stringContaining('"stopped"')]);
});

test("a variable's name has no case, and the environment still wins over .env", async () => {
  const folder = folderWith('host: "${GATE_HOST}"\r\nport: "${Gate_Port}"\r\n');
  writeFileSync(join(folder, ".env"), "\ufeffgate_host=localhost\r\nGATE_PORT=1\r\n");
  expect((await worldgate(folder, ["check"], { ...AS_WINDOWS, gate_port: "2" })).stdout).toContain(
    "localhost:2",
  );
});

test("a path in double quotes is explained", async () => {
  const { stderr } = await command(folderWith('data: "C:\\Users\\me"'), ["check"]);
  expect(stderr).toMatch(/worldgate.yaml:1: .*write a backslash twice/);
});

test("an admin key that PowerShell wrote is read", async () => {
  const folder = folderWith("data: state");
  mkdirSync(join(folder, "state"));
  writeFileSync(join(folder, "state", "admin.key"), "\ufeffmy-key\r\n", "utf16le");
  expect(await (await serveHere(folder)).client("my-key").get("/v1/agents")).toEqual({ agents: [] });
});

test.each(["'{id:scout}'", "{id:scout}"])("the body %s is put down to the shell", async (body) => {
  const { url, admin } = await testGateway([], {});
  const response = await fetch(`${url}/v1/agents`, { method: "POST", headers: bearer(admin), body });
  expect((await response.json()).detail).toContain("shell on Windows");
});
