import { mkdirSync, writeFileSync } from "node:fs";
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
  return { gateway, scout: gateway.client((await admin.post("/v1/agents", { id: "scout" })).key) };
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
