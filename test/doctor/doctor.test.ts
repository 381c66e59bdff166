import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { WebSocketServer } from "ws";
import { startRcSimulator } from "../../adapters/rc-together/simulator/index.js";
import { freePort } from "../../chaos/free-port.js";
import {
  createHttp,
  defineAdapter,
  lenient,
  parseFrame,
  socketUrl,
  superviseSocket,
  z,
} from "../../src/adapter/index.js";
import { replayRecording } from "../../src/testing/index.js";
import { launch, temporaryFolder, worldgate } from "../support/cli.js";
import { closing, testGateway } from "../support/gateway.js";
import { command } from "../support/in-process.js";
import { rcSettings } from "../support/rc.js";
import { bothStores } from "../support/redis.js";
import { runDoctor, simulated } from "./support.js";

const Frame = z.object({
  type: z.string(),
  id: z.string(),
  who: z.string(),
  said: z.string(),
  mood: lenient(z.int()),
});
const READY = '{"type":"ready"}';
const ISSUED = "shown-only-once";

/** A world that sends `frames` to each socket, and gives a password to an account's first login. */
async function tinyWorld(frames = [], { status = 200, hangUp = false } = {}) {
  const logins = [];
  const server = createServer((request, response) => {
    logins.push(new URL(request.url, "http://localhost").searchParams.get("password"));
    response.writeHead(status).end(JSON.stringify({ issued: ISSUED }));
  });
  new WebSocketServer({ server }).on("connection", (ws) => {
    for (const frame of [...frames, READY])
      ws.send(typeof frame === "string" ? frame : JSON.stringify(frame));
    if (hangUp) ws.close(4000);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  closing({ close: () => server.close().closeAllConnections() });
  const adapter = defineAdapter({
    name: "tiny",
    settings: z.strictObject({ url: z.string() }),
    account: z.strictObject({ username: z.string(), password: z.string().optional() }),
    create(world) {
      superviseSocket(world, {
        url: socketUrl(world.settings.url, "/feed"),
        onMessage(text, link) {
          if (text === READY) return link.ready();
          const { id, who, said } = parseFrame(Frame, JSON.parse(text));
          world.view.hear({ id, speaker: { id: who, name: who, kind: "person" }, text: said });
        },
      });
      return {
        async join(avatar) {
          const password = await avatar.storage.get("login", z.string());
          if (password) avatar.addSecret(password);
          const reply = await createHttp(avatar, world.settings.url)("POST", "/login", {
            query: { password },
          });
          const { issued } = reply.read(z.object({ issued: z.string() }));
          avatar.addSecret(issued);
          await avatar.storage.set("login", issued);
          avatar.claim(avatar.account.username);
        },
      };
    },
  });
  const url = `http://127.0.0.1:${server.address().port}`;
  return { adapter, logins, entry: { adapter: "tiny", url, accounts: { scout: { username: "Ann" } } } };
}

const line = (id, more = {}) => ({ type: "chat", id, who: "bob", said: "hello", ...more });

test("without --act it joins nothing and creates no store", async () => {
  const world = await tinyWorld();
  const data = join(temporaryFolder(), "data");
  const { findings } = await runDoctor(world, { config: { data } });
  expect(findings).toContainEqual(
    expect.objectContaining({ step: "account", advice: "Run this with --act." }),
  );
  expect([world.logins, existsSync(data)]).toEqual([[], false]);
});

test("it reports skipped frames, fields that it did not understand, and fields that it does not read", async () => {
  const world = await tinyWorld([line("1", { mood: "sunny", hat: 1 }), line("2", { who: 7 }), "{broken"]);
  const { findings, troubles } = await runDoctor(world);
  expect(troubles.map(({ detail }) => detail)).toEqual([
    '2 skipped: "unexpected shape at \\"who\\"", "not JSON".',
    'Not understood: "chat.mood (an unexpected string)".',
  ]);
  expect(troubles[0].advice).toContain("--record");
  expect(findings.at(-1)).toMatchObject({ verdict: "note", detail: 'Sent and not read: "chat.hat".' });
});

test.each([
  ["join", { status: 401 }, /refused the login.*worlds\.w/],
  ["join", { status: 404 }, /Something else answers/],
  ["join", { status: 301 }, /redirects/],
  ["join", { status: 429 }, /limiting requests/],
  ["join", { status: 503 }, /trouble of its own/],
])("a failed %s (%j) says what to do", async (step, fault, advice) => {
  const { troubles } = await runDoctor(await tinyWorld([], fault), { act: true });
  expect(troubles).toMatchObject([{ step, advice: expect.stringMatching(advice) }]);
});

test("a connection that does not last is a failure", async () => {
  const { troubles } = await runDoctor(await tinyWorld([], { hangUp: true }), { watchMs: 20_000 });
  expect(troubles).toMatchObject([{ verdict: "failed", detail: expect.stringContaining("code 4000") }]);
});

describe.each(bothStores())("beside a gateway on %s", (_name, storeConfig) => {
  test("a password that the world shows once is kept for the gateway, and an account in use is refused", async () => {
    const world = await tinyWorld();
    const store = await storeConfig();
    const gateway = await testGateway([world.adapter], { ...store, worlds: { w: world.entry } });
    const options = { act: true, config: { ...store, data: gateway.dataDir } };
    expect((await runDoctor(world, options)).troubles).toEqual([]);
    const again = await runDoctor(world, options);
    expect(again.recording).not.toContain(ISSUED);
    const scout = await gateway.agent("scout");
    await scout.act("w", "join");
    expect(world.logins).toEqual([null, ISSUED, ISSUED]);

    await scout.act("w", "leave");
    await (await gateway.agent("other")).act("w", "join", {
      account: { username: "ANN", password: "its-own" },
    });
    const { troubles } = await runDoctor(world, options);
    expect(troubles).toMatchObject([{ step: "join", advice: expect.stringContaining("accounts.doctor") }]);
    expect(world.logins).toHaveLength(4);
  });
});

test("a recording masks speech wherever it stands, and a replay meets the same faults", async () => {
  const private_ = [
    "geheim",
    "Привет",
    "555",
    "meet",
    "swordfish",
    "a1b2c3d4e5f6a7b8c9d0e1f2a3b4c5d6e7",
    "unheard",
    "doorcode",
    "987654",
  ];
  const world = await tinyWorld([
    line("1", { said: "geheim" }),
    line("2", {
      said: "Привет, call 555",
      echo: ["geheim"],
      nested: JSON.stringify({ apiKey: "swordfish" }),
    }),
    line("3", { who: 7, said: "meet me at noon", text: "unheard", session: private_[5] }),
    line("4", {
      who: 7,
      text: '{"doorcode":987654}',
      token: { value: "swordfish" },
      password: 987654,
      registrationCode: "swordfish",
    }),
    "{meet at dawn",
  ]);
  const { file, recording } = await runDoctor(world);
  for (const text of private_) expect(recording.replace(/"(at|startedAt)":[^,}]*/g, "")).not.toContain(text);
  const replay = closing(await replayRecording({ adapter: world.adapter, file }));
  const speech = replay.events.filter(({ type }) => type === "speech.heard");
  expect(speech.map(({ data }) => [data.speaker.id, data.text])).toEqual([
    ["bob", "xxxxxx"],
    ["bob", "xxxxxx, xxxx 000"],
  ]);
  expect(replay.skippedFrames).toBe(3);
});

test("a replay says what a changed adapter no longer sends, and never calls the host that a file names", async () => {
  const world = await tinyWorld();
  const { file, recording } = await runDoctor(world, { act: true });
  writeFileSync(file, recording.replaceAll("http://host-1.invalid", world.entry.url));
  const create = async (context) => ({
    ...(await world.adapter.create(context)),
    join: async (avatar) =>
      (await createHttp(avatar, context.settings.url)("POST", "/enter")).read(z.unknown()),
  });
  const replay = closing(
    await replayRecording({ adapter: { ...world.adapter, create }, file, patienceMs: 500 }),
  );
  expect(replay).toMatchObject({ missed: ["POST /login"], unexpected: ["POST /enter"] });
  expect(replay.steps[0]).toMatchObject({
    verb: "join",
    recorded: "done",
    replayed: expect.not.stringMatching("done"),
  });
  expect(world.logins).toHaveLength(1);
  writeFileSync(file, `${recording}\nnonsense`);
  await expect(replayRecording({ adapter: world.adapter, file })).rejects.toThrow(
    /^Line \d+ of .* is not from/,
  );
});

test("the command tries every world, exits with 1 if one fails, and records one", {
  timeout: 90_000,
}, async () => {
  const { entry } = await simulated("rc-together");
  const folder = temporaryFolder();
  const gone = { ...entry, url: `http://127.0.0.1:${await freePort()}` };
  writeFileSync(join(folder, "worldgate.json"), JSON.stringify({ worlds: { gone, rc: entry } }));
  const doctor = (...args) => worldgate(folder, ["doctor", "--seconds", "0", ...args]);

  const both = await doctor();
  expect(both.code).toBe(1);
  expect(both.stdout).toMatch(
    /failed +connect.*\n +Nothing listens.*worlds\.gone.*\nrc \(rc-together\)\n +ok +connect/,
  );
  const one = await doctor("rc", "--act", "--record", "bug.jsonl");
  expect([one.code, one.stdout]).toEqual([0, expect.stringMatching(/ok +leave.*Wrote bug.jsonl/s)]);
  expect(JSON.parse(readFileSync(join(folder, "bug.jsonl"), "utf8").split("\n")[0])).toMatchObject({
    settings: { appSecret: "[redacted]" },
  });
  const refusal = async (...args) => (await command(folder, ["doctor", ...args])).stderr;
  expect(await refusal("rc", "--record", "bug.jsonl")).toContain("Name a new file");
  expect(await refusal("--record", "two.jsonl")).toContain("Name one of: gone, rc");
  expect(await refusal("rcc")).toContain('Did you mean "rc"');
});

test.skipIf(process.platform === "win32").each(["SIGINT", "SIGHUP"])(
  "%s cuts the command short, and its avatar still leaves",
  async (signal) => {
    const sim = closing(await startRcSimulator());
    const folder = temporaryFolder();
    writeFileSync(join(folder, "worldgate.json"), JSON.stringify({ worlds: { rc: rcSettings(sim) } }));
    const run = launch(folder, ["doctor", "--act", "--seconds", "3600"]);
    await expect.poll(() => run.stdout).toMatch(/ok +speak/);
    expect(sim.bots()).toHaveLength(1);

    run.child.kill(signal);
    expect([await run.exited, run.stdout]).toEqual([1, expect.stringMatching(/ok +leave.*Stopped early/s)]);
    expect(sim.bots()).toEqual([]);
  },
);
