import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { serve, temporaryFolder, worldgate } from "../support/cli.js";

const env = { WORLDGATE_ADMIN_KEY: "the-admin-key" };

/** An adapter that repeats what is said, after running `onSpeak`. */
const echo = ({ top = "", onCreate = "", onSpeak = "" } = {}) => `
import { defineAdapter, z } from "worldgate/adapter";
${top}
export default defineAdapter({
  name: "echo",
  settings: z.strictObject({ token: z.string().optional() }),
  async create(world) {
    ${onCreate}
    return {
      join: async (avatar) => avatar.claim(avatar.agent),
      async speak(_session, { text }) {
        ${onSpeak}
        world.view.hear({ id: crypto.randomUUID(), speaker: { id: "echo", name: "Echo", kind: "npc" }, text });
        return {};
      },
    };
  },
});`;

function project(files, worlds) {
  const folder = temporaryFolder();
  for (const [name, text] of Object.entries({ ...files, "worldgate.json": JSON.stringify({ worlds }) })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

async function start(folder) {
  const gateway = await serve(folder, [], env);
  const admin = gateway.client(env.WORLDGATE_ADMIN_KEY);
  const { key } = await admin.post("/v1/agents", { id: "scout" });
  return { gateway, key, scout: gateway.client(key) };
}

async function expectWorking(scout, world, text = `hello ${world}`) {
  await scout.act(world, "join");
  await scout.act(world, "speak", { text });
  expect((await scout.event(`worlds=${world}&match=${text}`)).data.speaker.name).toBe("Echo");
}

test("adapter: takes a file, a folder and a package, none with a Worldgate install of its own", async () => {
  const manifest = JSON.stringify({ name: "@acme/echo", type: "module", exports: { import: "./main.js" } });
  const folder = project(
    {
      "my adapter.mjs": echo(),
      "folder/package.json": '{"type":"module"}',
      "folder/index.js": echo(),
      "node_modules/@acme/echo/package.json": manifest,
      "node_modules/@acme/echo/main.js": echo(),
    },
    {
      file: { adapter: "./my adapter.mjs" },
      folder: { adapter: "./folder" },
      pkg: { adapter: "@acme/echo" },
    },
  );
  const { scout } = await start(folder);
  for (const world of ["file", "folder", "pkg"]) await expectWorking(scout, world);
  expect((await scout.get("/v1/worlds/pkg")).capabilities).toEqual(["speak"]);
});

test("adapter: takes TypeScript, and a folder that has only exports", async () => {
  const top =
    'import { word } from "./word.js"; import type { Body } from "worldgate/adapter"; word as string;';
  const folder = project(
    {
      "typed.ts": echo({ top }),
      "word.ts": 'export const word: string = "hi";',
      "source/index.ts": echo(),
      "built/package.json": JSON.stringify({
        exports: { ".": { types: "./x.d.ts", import: "./out/x.mjs" } },
      }),
      "built/out/x.mjs": echo(),
    },
    { typed: { adapter: "./typed.ts" }, source: { adapter: "./source" }, built: { adapter: "./built" } },
  );
  const { scout } = await start(folder);
  for (const world of ["typed", "source", "built"]) await expectWorking(scout, world);
});

test("a TypeScript adapter's worker may be TypeScript too", async () => {
  const files = {
    "adapter.ts": echo({
      top: 'import { startWorker } from "worldgate/adapter";',
      onCreate: 'const worker = startWorker(world, new URL("./worker.ts", import.meta.url));',
      onSpeak: 'text = await worker.call("shout", text);',
    }),
    "worker.ts": `import { serveWorker } from "worldgate/adapter";
      serveWorker({ shout: (text: string): string => text.toUpperCase() });`,
  };
  const { scout } = await start(project(files, { loud: { adapter: "./adapter.ts" } }));
  await scout.act("loud", "join");
  await scout.act("loud", "speak", { text: "hello" });
  expect((await scout.event("types=speech.heard")).data.text).toBe("HELLO");
});

test("check says what to do about an adapter that is not built, installed or loadable", async () => {
  const scripts = { build: "tsc" };
  const files = {
    "unbuilt/package.json": JSON.stringify({ exports: "./dist/index.js", scripts }),
    "node_modules/old/package.json": JSON.stringify({ main: "dist/index.js", scripts }),
    "node_modules/new/package.json": JSON.stringify({ exports: "./dist/index.js", scripts }),
    "bare/package.json": JSON.stringify({ exports: "./x.mjs", dependencies: { "@acme/lib": "1" } }),
    "bare/x.mjs": 'import "@acme/lib/part";',
    "unlisted.cjs": 'require("acme-lib");',
    "empty/notes.txt": "",
    "garbled/package.json": "{",
    "enum.ts": "\nenum Kind { A }",
    "typo.ts": "const a: = 1;",
    "type.ts": 'import { Body } from "worldgate/adapter";',
    "short.ts": 'import "./enum";',
    "common.cts": "",
  };
  const advice = {
    "./unbuilt": /is not built: .*Run "npm install" and "npm run build" in .*unbuilt\.$/,
    "./unbuilt/dist/index.js": /names no file.*Run "npm install" and "npm run build" in .*unbuilt\.$/,
    old: /is not built: .*npm run build" in .*old\.$/,
    new: /is not built: .*npm run build" in .*new\.$/,
    absent: /run "npm install <package>" in /,
    "./bare": /Run "npm install" in .*bare\.$/,
    "./unlisted.cjs": /Run "npm install acme-lib" in /,
    "./empty": /Name the adapter's file instead\.$/,
    "./garbled": /package.json that cannot be read/,
    "./enum.ts": /enum.ts:2: .*compile the adapter with tsc/,
    "./typo.ts": /typo.ts:1: Unexpected token/,
    "./type.ts": /import it with "import type"\.$/,
    "./short.ts": /Write the file's extension/,
    "./common.cts": /Rename it, or compile it/,
  };
  const worlds = Object.fromEntries(Object.keys(advice).map((adapter, index) => [`w${index}`, { adapter }]));
  const { stderr } = await worldgate(project(files, worlds), ["check"]);
  expect(stderr.trim().split("\n")).toEqual(Object.values(advice).map((line) => expect.stringMatching(line)));
});

test("a slow import holds up no other world, and its own starts later with its avatars", async () => {
  const top = `import { existsSync } from "node:fs";
    while (existsSync("busy")) await new Promise((resolve) => setTimeout(resolve, 20));`;
  const folder = project(
    { "slow.mjs": echo({ top }), "good.mjs": echo() },
    { slow: { adapter: "./slow.mjs" }, good: { adapter: "./good.mjs" } },
  );
  const first = await start(folder);
  await first.scout.act("slow", "join");
  first.gateway.child.kill();
  await first.gateway.exited;

  writeFileSync(join(folder, "busy"), "");
  const scout = (await serve(folder, [], env)).client(first.key);
  await expectWorking(scout, "good");
  expect(await scout.get("/v1/worlds/slow")).toMatchObject({
    status: "connecting",
    reason: expect.stringContaining("still loading"),
  });
  rmSync(join(folder, "busy"));
  const speak = async () =>
    (await scout.request("POST", "/v1/worlds/slow/speak", { text: "back" })).body.status;
  await expect.poll(speak, { interval: 100 }).toBe("done");
});

test("check names an adapter that is missing, broken or not one, and checks a good one's settings", async () => {
  const folder = project(
    { "broken.mjs": "throw new Error('no luck')", "plain.mjs": "export default {}", "good.mjs": echo() },
    {
      a: { adapter: "./missing.mjs" },
      b: { adapter: "./broken.mjs" },
      c: { adapter: "./plain.mjs" },
      d: { adapter: "./good.mjs", tokn: "x" },
    },
  );
  const { code, stderr } = await worldgate(folder, ["check"]);
  expect(code).toBe(1);
  expect(stderr.trim().split("\n")).toEqual([
    expect.stringContaining("worlds.a.adapter names no file"),
    expect.stringContaining("worlds.b.adapter failed to load: no luck"),
    expect.stringContaining("worlds.c.adapter must have defineAdapter"),
    expect.stringContaining('worlds.d.tokn is not a known key. Did you mean "token"?'),
  ]);
});

test("adapters that fail to load, throw or hang take only their own worlds down", async () => {
  const quick = { readyMs: 200, actionMs: 200 };
  const folder = project(
    {
      "good.mjs": echo(),
      "unloadable.mjs": "throw new Error('no luck')",
      "throws.mjs": echo({ onCreate: "throw new Error('bad ' + world.settings.token);" }),
      "hangs.mjs": echo({ onCreate: "await new Promise(() => {});" }),
      "mute.mjs": echo({ onSpeak: "await new Promise(() => {});" }),
      "stray.mjs": echo({ top: "setInterval(() => { throw new Error('stray'); }, 200);" }),
    },
    {
      good: { adapter: "./good.mjs" },
      unloadable: { adapter: "./unloadable.mjs", anything: 1 },
      throws: { adapter: "./throws.mjs", token: "hunter2" },
      hangs: { adapter: "./hangs.mjs", timing: quick },
      mute: { adapter: "./mute.mjs", timing: { actionMs: 200 } },
      stray: { adapter: "./stray.mjs" },
    },
  );
  const { gateway, scout } = await start(folder);
  const state = async (id) => {
    const { status, reason } = await scout.get(`/v1/worlds/${id}`);
    return `${status}: ${reason}`;
  };
  await expect.poll(() => state("unloadable")).toBe("failed: The adapter failed to load: no luck");
  await expect.poll(() => state("throws")).toBe("offline: The adapter failed: bad [redacted]");
  await expect.poll(() => state("hangs")).toMatch(/^offline: .*within 200 ms/);
  await scout.act("mute", "join");
  expect((await scout.request("POST", "/v1/worlds/mute/speak", { text: "hi" })).body.code).toBe(
    "outcome_unknown",
  );
  await expect.poll(() => gateway.stderr).toContain("an adapter threw outside any world");
  await expectWorking(scout, "good");
  expect(gateway.stderr).not.toContain("hunter2");
});

test.each([
  ["an exception in its own timer", "setTimeout(() => { throw new Error('boom'); });"],
  ["a rejection that it leaves unhandled", "Promise.reject(new Error('boom'));"],
])("after %s, that world restarts with its avatars and another carries on", async (_name, mistake) => {
  const adapter = echo({ onSpeak: `if (text === "crash") { ${mistake} }` });
  const world = { adapter: "./echo.mjs", timing: { backoffMinMs: 10 } };
  const { scout } = await start(project({ "echo.mjs": adapter }, { shaky: world, steady: world }));
  await expectWorking(scout, "steady");
  await expectWorking(scout, "shaky");
  await scout.request("POST", "/v1/worlds/shaky/speak", { text: "crash" });

  const statuses = async (id, type) =>
    (await scout.events(`worlds=${id}&types=${type}`)).map(({ data }) => data);
  await expect
    .poll(() => statuses("shaky", "avatar.status"))
    .toMatchObject([{ status: "online" }, { status: "connecting" }, { status: "online" }]);
  expect(await statuses("shaky", "world.status")).toContainEqual({
    status: "offline",
    reason: "The adapter failed: boom",
  });
  expect(await statuses("steady", "world.status")).toEqual([{ status: "online" }]);
  await expectWorking(scout, "shaky", "again");
});
