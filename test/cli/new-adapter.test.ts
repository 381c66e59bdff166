import { exec, spawn } from "node:child_process";
import { once } from "node:events";
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, serve, temporaryFolder, worldgate } from "../support/cli.js";
import { hears } from "../support/gateway.js";
import { command } from "../support/in-process.js";

const env = { PATH: process.env.PATH };

/** A CommonJS project in which nothing but `worldgate` can be imported. */
function project() {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "package.json"), '{"name": "host", "type": "commonjs"}');
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules", "worldgate"));
  return folder;
}

/** Like a clone, where `worldgate` is the enclosing package's own name. */
function clone() {
  const folder = temporaryFolder();
  cpSync(join(ROOT, "package.json"), join(folder, "package.json"));
  for (const name of ["dist", "node_modules"]) symlinkSync(join(ROOT, name), join(folder, name));
  return folder;
}

const run = (line, cwd) => promisify(exec)(line, { cwd, env });

/** The command that was printed under this purpose. */
const step = (stdout, purpose) => new RegExp(`${purpose}:\\n +(.*)$`, "m").exec(stdout)[1];

test.each([
  ["JavaScript", "a project that has worldgate installed", project, []],
  ["JavaScript", "a clone", clone, []],
  ["JavaScript", "an empty folder", temporaryFolder, []],
  ["TypeScript", "an empty folder", temporaryFolder, ["--typescript"]],
])("the %s test passes in %s, run as printed", { timeout: 90_000 }, async (_, _where, makeFolder, flags) => {
  const folder = makeFolder();
  const written = await worldgate(folder, ["new-adapter", "my-world", ...flags]);
  const { stdout } = await run(step(written.stdout, "the contract suite"), join(folder, "my-world"));
  expect(stdout).toMatch(/^(ok \d+ -|✔) privacy between two avatars/m);
  expect(stdout).toMatch(/^. fail 0$/m);
});

test.each([
  ["a project that has worldgate installed", project],
  ["a clone", clone],
  ["an empty folder", temporaryFolder],
])("the TypeScript adapter passes strict checks and loads in %s", async (_where, makeFolder) => {
  const folder = makeFolder();
  await command(folder, ["new-adapter", "typed", "--typescript"]);
  const cwd = join(folder, "typed");
  expect(await run(`node "${join(ROOT, "node_modules/typescript/bin/tsc")}" --strict`, cwd)).toMatchObject({
    stdout: "",
  });
  expect(await worldgate(cwd, ["check"])).toMatchObject({
    stderr: "",
    stdout: expect.stringContaining("typed: typed"),
  });
});

test("the link comes back after npm has removed it, and after its target has moved", async () => {
  const cwd = temporaryFolder();
  await worldgate(cwd, ["new-adapter", "mine", "--dir", "."]);
  const loads = () => run("node adapter.mjs", cwd);
  mkdirSync(join(cwd, "helper"));
  writeFileSync(join(cwd, "helper/package.json"), '{"name": "helper", "version": "1.0.0"}');
  await run("npm install --offline --no-audit --no-update-notifier ./helper", cwd);
  await loads();

  const dist = join(cwd, "node_modules/worldgate/dist");
  unlinkSync(dist);
  symlinkSync(join(cwd, "gone"), dist);
  await expect(loads()).rejects.toThrow("Cannot find");
  expect((await worldgate(cwd, ["link"])).stdout).toContain("Linked");
  await loads();
});

test("a project's own package.json is left as it is", async () => {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, "package.json"), "{}");
  expect((await command(cwd, ["new-adapter", "mine", "--dir", "."])).code).toBe(0);
  expect(readFileSync(join(cwd, "package.json"), "utf8")).toBe("{}");
  await run("node adapter.mjs", cwd);
});

test("the written config is valid, and serves the fake world run by itself", async () => {
  const folder = project();
  await worldgate(folder, ["new-adapter", "null", "--dir", "deep/down"]);
  const cwd = join(folder, "deep/down");
  for (const file of readdirSync(cwd))
    expect(readFileSync(join(cwd, file), "utf8")).not.toMatch(/__[A-Z]+__|\.ts\b/);
  expect(await worldgate(folder, ["check", "--config", "deep/down/worldgate.yaml"])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("null: null"),
  });

  const world = spawn(process.execPath, ["world.mjs", "0"], { cwd, env });
  onTestFinished(() => void world.kill());
  const [url] = /http:\S+/.exec(await once(world.stdout, "data"));
  const config = join(cwd, "worldgate.yaml");
  writeFileSync(config, readFileSync(config, "utf8").replace("http://127.0.0.1:4100", url));
  const gateway = await serve(cwd, [], { WORLDGATE_ADMIN_KEY: "admin-key-for-this-test" });
  const { key } = await gateway.client("admin-key-for-this-test").post("/v1/agents", { id: "scout" });
  const scout = gateway.client(key);

  await scout.act("null", "join", { at: { x: 5, y: 6 } });
  expect((await scout.get("/v1/worlds/null/look")).self.position).toEqual({ area: "main", x: 5, y: 6 });
  await scout.act("null", "speak", { text: "Psst", to: "Resident (simulated)" });
  expect((await hears(scout, "@scout I heard you.")).data).toMatchObject({
    direct: true,
    mentions: ["scout"],
  });
  expect([1, 2]).toContain((await scout.act("null", "commands/roll", { sides: 2 })).result.rolled);
  await expect(scout.act("null", "move", { to: { x: 99, y: 0 } })).rejects.toThrow("from 0 to 19");
});

test.each(["../up", 'a"b', "My World", ""])("the name %j is refused", async (name) => {
  const folder = temporaryFolder();
  expect(await command(folder, ["new-adapter", name, "--dir", "out"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("is no adapter name"),
  });
  expect(readdirSync(folder)).toEqual([]);
});

test("nothing is written if anything is in the way", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "worldgate.yaml"), "mine");
  for (const dir of [".", "worldgate.yaml"]) {
    expect(await command(folder, ["new-adapter", "mine", "--dir", dir])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("Name another folder with --dir"),
    });
  }
  expect(readdirSync(folder)).toEqual(["worldgate.yaml"]);
  expect(readFileSync(join(folder, "worldgate.yaml"), "utf8")).toBe("mine");
});
