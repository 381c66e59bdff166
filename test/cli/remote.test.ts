import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { createServer as createTlsServer } from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { findAdminKey } from "../../src/cli/remote/admin-key.js";
import { WorldgateError } from "../../src/model/errors.js";
import { FaultProxy } from "../../src/testing/proxy.js";
import { launch, temporaryFolder, worldgate } from "../support/cli.js";
import { certificateFor } from "../support/connect-proxy.js";
import { closing } from "../support/gateway.js";
import { command, serveHere } from "../support/in-process.js";
import { onPath } from "../support/needs.js";
import { at, joinedScriptedWorld, person, scriptedWorld } from "../support/scripted.js";

vi.setConfig({ testTimeout: 120_000 });

const ADA = person("ada", at(2, 1), { name: "Ada Byron" });
const NASTY = "a\u001b[2J\u009b31m\r\nforged\u2028\u202e\u007f é😀";
const UNPRINTABLE = /(?!\n)[\p{Cc}\p{Cf}\p{Zl}]/u;

/** The command, aimed at a test gateway with its admin key. */
function terminal(gateway, url = gateway.url) {
  const folder = temporaryFolder();
  const env = { WORLDGATE_URL: url, WORLDGATE_ADMIN_KEY: gateway.admin.key };
  const run = (...args) => command(folder, args, env);
  const ok = async (...args) => {
    const { code, stdout, stderr } = await run(...args);
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const json = async (...args) => JSON.parse(await ok(...args, "--json"));
  return { run, ok, json, start: (...args) => launch(folder, args, env) };
}

function expectFailure({ code, stdout, stderr }, words) {
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toMatch(/^.+\n$/);
  expect(stderr).toContain(words);
}

const shows = (run, stream, words) => expect.poll(() => run[stream], { timeout: 25_000 }).toContain(words);

test("beside a running sandbox, they need no key and no agent", async () => {
  const folder = temporaryFolder();
  const { url } = await serveHere(folder);
  const run = async (...args) => {
    const { stdout, stderr } = await command(folder, [...args, "--url", url]);
    return stdout || stderr;
  };
  expect(await run("worlds")).toMatch(/^rc +rc-together \(simulated\) +online +move,speak/m);
  expect(await run("join", "rc")).toMatch(/^Joined rc as "Scout", at \(\d+, \d+\) in main\.\n$/);
  expect(await run("look", "rc")).toContain('"Greeter (simulated)"');
});

test("agents are created, listed, rotated and deleted", async () => {
  const { gateway } = await scriptedWorld();
  const { ok, json, run } = terminal(gateway);
  const { key } = await json("agents", "create", "guide", "--name", "The Guide", "--worlds", "w");
  expect(await ok("agents")).toBe("ID     NAME       WORLDS\nguide  The Guide  w\nscout  Scout      (all)\n");
  const [, newKey] = (await ok("agents", "rotate", "guide")).split("\n");
  expectFailure(await run("worlds", "--key", key), "(unauthorized)");
  expect(await json("join", "w", "--key", newKey)).toMatchObject({ agent: "guide", status: "done" });
  expect(await ok("agents", "delete", "guide")).toBe("Deleted guide.\n");
  expect((await gateway.admin.get("/v1/agents")).agents.map(({ id }) => id)).toEqual(["scout"]);
});

test("a list is followed past its first page", async () => {
  const { gateway } = await scriptedWorld();
  await Promise.all(Array.from({ length: 101 }, (_, n) => gateway.agent(`a${n}`)));
  expect((await terminal(gateway).json("agents", "list")).agents).toHaveLength(102);
});

test("the admin must name the agent unless there is exactly one", async () => {
  const { gateway } = await scriptedWorld();
  const { run, json } = terminal(gateway);
  await gateway.agent("guide");
  expectFailure(await run("join", "w"), "--agent");
  const joined = await json("join", "w", "--agent", "guide", "--name", "G", "--at", "3,4");
  expect(joined.result.avatar).toMatchObject({ agent: "guide", name: "G", position: at(3, 4) });
  for (const id of ["guide", "scout"]) await gateway.admin.request("DELETE", `/v1/agents/${id}`);
  expectFailure(await run("look", "w"), "worldgate agents create");
});

test.each([
  [["3,4"], { x: 3, y: 4 }],
  [["-3", "4.5", "--area", "main"], { x: -3, y: 4.5, area: "main" }],
  [["1,64,-2.5"], { x: 1, y: 64, z: -2.5 }],
  [["1,,0"], { x: 1, z: 0 }],
  [["Ada", "Byron"], { entity: "Ada Byron" }],
  [["42"], { entity: "42" }],
  [["--area", "main"], { area: "main" }],
])("move %j goes to %j", async (words, to) => {
  const driver = { move: async () => ({ position: at(1, 1), confirmed: true }) };
  const { gateway, script } = await joinedScriptedWorld({ driver });
  if ("z" in to) script.view.setAreas([{ id: "main", up: "y" }]);
  for (const entity of [ADA, person("42", at(5, 5))]) script.view.put(entity);
  expect((await terminal(gateway).json("move", "w", ...words)).input).toEqual({ to });
});

test("an agent plans, moves, speaks, looks and leaves", async () => {
  const { gateway, script, scout } = await joinedScriptedWorld();
  const { ok, json } = terminal(gateway);
  script.view.put(ADA);
  expect(await ok("move", "w", "2,0", "--dry-run")).toBe("1 leg(s).\n  walk, ending at (2, 0) in main\n");
  expect(script.sent.filter(({ verb }) => verb === "leg")).toEqual([]);
  expect(await ok("move", "w", "2,0")).toBe("Now at (2, 0) in main.\n");
  const said = await ok("speak", "w", "Hello", "there", "--mention", "Ada Byron", "--channel", "trade");
  expect(said).toBe("Said, with the id speech-1.\n");
  expect(await json("look", "w", "--kind", "person")).toMatchObject({
    entities: [{ id: "ada" }],
    speech: [{ text: "@Ada Byron Hello there", mentions: ["ada"], channel: "trade" }],
  });
  expect(await ok("leave", "w")).toBe("Left w.\n");
  expect((await scout.get("/v1/me")).avatars).toEqual([]);
});

test("a long journey is awaited, and its late failure is the command's", async () => {
  const { gateway, script } = await joinedScriptedWorld();
  const leg = script.hold("leg");
  script.fail("leg", new WorldgateError("refused", "The gate is shut."));
  const move = terminal(gateway).start("move", "w", "2,0");
  await shows(move, "stderr", "Waiting for action");
  leg.release();
  expect(await move.exited).toBe(1);
  expect(move.stderr).toMatch(/The gate is shut\..*\(refused\)\n$/);
});

const BODY = {
  vitals: { health: { value: 7, max: 10 } },
  inventory: [{ item: "ore", count: 3 }],
  conditions: [],
};
const STEPS = [{ move: { to: { x: 2, y: 0 } } }, { command: "dig", input: { depth: 1 }, times: 2 }];

test("a plan shows its progress, and sums up its steps and the body", async () => {
  const { gateway, script } = await joinedScriptedWorld({ driver: { body: () => BODY } });
  const digging = script.hold("dig");
  const plan = terminal(gateway).start("plan", "w", JSON.stringify(STEPS));
  await shows(plan, "stderr", "Step 2 of 2: dig, run 1 of 2\n");
  digging.release();
  expect(await plan.exited).toBe(0);
  expect(plan.stdout.trimEnd().split("\n")).toEqual([
    "1. move: done, at (2, 0) in main",
    "2. dig: done after 2 run(s), {depth: 1}",
    "Now at (2, 0) in main.",
    "Body: health 7/10.",
    "Inventory: 3 ore.",
  ]);
});

test("a plan comes from a file or standard input, and one that fails shows how far it got", async () => {
  const { gateway, script } = await joinedScriptedWorld();
  const { json, start } = terminal(gateway);
  const file = join(temporaryFolder(), "errand.json");
  writeFileSync(file, JSON.stringify({ steps: STEPS }));
  const { input } = await json("plan", "w", "--file", file, "--interruptible");
  expect(input).toEqual({ steps: STEPS, interruptible: true });

  script.fail("dig", new WorldgateError("refused", "Solid rock."));
  const plan = start("plan", "w");
  plan.child.stdin.end(JSON.stringify(STEPS));
  expect(await plan.exited).toBe(1);
  expect(plan.stdout).toMatch(/^1\. move: done.*\n2\. dig: stopped after 0 run\(s\)\n/);
  expect(plan.stderr).toMatch(/Step 2 \(dig\): Solid rock\..*\(refused\)\n$/);
});

test("following shows in me, and ends on cancel or when the entity is gone", async () => {
  const { gateway, script } = await joinedScriptedWorld();
  const { ok, json, start } = terminal(gateway);
  const reaches = (x) =>
    expect.poll(() => script.view.get("body-scout").position.x, { timeout: 25_000 }).toBe(x);
  script.view.put(ADA);
  const first = start("move", "w", "Ada", "--follow");
  await reaches(2);
  const [{ id }] = (await json("me")).running;
  expect(await ok("me")).toContain(`move in w: running (action ${id})`);
  expect(await ok("cancel", id)).toBe("The move in w has ended: cancelled.\n");
  expect(await first.exited).toBe(1);

  script.view.put({ ...ADA, position: at(6, 1) });
  const second = start("move", "w", "Ada", "--follow");
  await reaches(6);
  script.view.remove("ada");
  expect(await second.exited).toBe(0);
  expect(second.stdout).toMatch(/out of sight\.\nNow at \(6, 1\) in main\.\n$/);
});

test("a watcher's notice reaches tail and listen, and look finds who it was", async () => {
  const { gateway, script } = await scriptedWorld();
  const { ok, json, start } = terminal(gateway);
  expect(await ok("join", "w", "--watch", "3")).toContain("watching 3 around");
  const tail = start("tail", "--types", "notice");
  await shows(tail, "stderr", "Following");
  script.view.put({ ...ADA, props: { mood: "calm" } });
  await shows(tail, "stdout", 'w/scout notice near: "Ada Byron is near you');
  expect(await ok("listen", "--wait", "20")).toContain('Notice near: "Ada Byron is near you');
  expect(await ok("listen")).toContain("Nothing new");
  expect(await ok("look", "w", "--entity", "ada")).toContain("calm");
  expect((await json("look", "w", "--type", "wall")).entities).toEqual([]);
});

test.each([
  [["plan", "w", "[{"], "not JSON"],
  [["plan", "w", ""], "There are no steps"],
  [["plan", "w", "[]"], "(invalid_request)"],
  [["plan", "w", "--file", "missing.json"], "Cannot read missing.json"],
  [["plan", "w", "[]", "--file", "a.json"], "not both"],
  [["join", "w", "--watch", "far"], "watch"],
  [["listen", "--wait", "long"], "(invalid_request)"],
  [["me", "--agent", "nobody"], "nobody"],
  [["cancel", "../agents"], "is no id"],
  [["look", "w"], "(not_joined)"],
  [["look", "w", "--radius", "far"], "radius"],
  [["join", "nowhere"], "(not_found)"],
  [["agents", "delete", "../webhooks"], "is no id"],
  [["move", "w"], "Say where to"],
  [["move", "w", "ada", "--area", "main"], "not with an entity"],
  [["tail", "--types", "speach"], "speech.*"],
  [["worlds", "--key", "two\nlines"], "The key must be one line"],
  [["worlds", "--key", "k", "--url", "not an address"], "The url must look like"],
])("%j fails in one line", async (args, words) => {
  expectFailure(await terminal((await scriptedWorld()).gateway).run(...args), words);
});

test("an address where no gateway answers fails at once", async () => {
  const server = closing(createServer((_request, response) => response.end("<html></html>")));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const run = (name, url) => command(temporaryFolder(), [name, "--key", "k", "--url", url]);
  expectFailure(await run("worlds", `http://127.0.0.1:${server.address().port}`), "not a Worldgate gateway");
  const proxy = closing(await FaultProxy.start(server.address().port));
  proxy.refusing = true;
  expectFailure(await run("tail", proxy.url), "did not answer");
});

test.runIf(onPath("openssl"))(
  "a gateway behind TLS is reached, with a trusted certificate only",
  async () => {
    const { gateway } = await scriptedWorld();
    const { file, cert, key } = certificateFor("IP:127.0.0.1");
    const front = createTlsServer({ cert, key }, (socket) => {
      pipeline(socket, connect(Number(new URL(gateway.url).port), "127.0.0.1"), socket, () => {});
    });
    await once(closing(front).listen(0, "127.0.0.1"), "listening");
    const args = ["agents", "--key", gateway.admin.key, "--url", `https://127.0.0.1:${front.address().port}`];
    expectFailure(await worldgate(temporaryFolder(), args), "did not answer");
    expect((await worldgate(temporaryFolder(), args, { NODE_EXTRA_CA_CERTS: file })).stdout).toContain(
      "scout",
    );
  },
);

test("the admin key is found through --data, the config's data and .env", async () => {
  const { gateway } = await scriptedWorld();
  const folder = temporaryFolder();
  const run = (...args) => command(folder, ["agents", "--url", gateway.url, ...args]);
  mkdirSync(join(folder, "state"));
  writeFileSync(join(folder, "state", "admin.key"), `${gateway.admin.key}\n`);
  expectFailure(await run(), "--data");
  expect((await run("--data", "state")).stdout).toContain("scout");
  writeFileSync(join(folder, "worldgate.yaml"), "data: state\nworlds: { w: { adapter: ./missing.js } }");
  expect((await run()).stdout).toContain("scout");
  writeFileSync(join(folder, "state", "admin.key"), "outdated");
  writeFileSync(join(folder, ".env"), `WORLDGATE_ADMIN_KEY=${gateway.admin.key}`);
  expect((await run()).stdout).toContain("scout");
});

// Called directly, so that nothing is sent to these addresses even if the rule breaks.
test("a stored admin key is given out only for loopback", () => {
  vi.stubEnv("WORLDGATE_ADMIN_KEY", "");
  onTestFinished(() => void vi.unstubAllEnvs());
  const data = temporaryFolder();
  writeFileSync(join(data, "admin.key"), "stored");
  for (const host of ["localhost", "127.0.0.2", "[::1]"])
    expect(findAdminKey(`http://${host}:1`, data)).toBe("stored");
  for (const host of ["gate.invalid", "127.0.0.1.invalid", "localhost@gate.invalid"]) {
    expect(() => findAdminKey(`http://${host}`, data)).toThrow("only to a loopback");
  }
});

test("a world's text reaches the screen without escapes or line breaks", async () => {
  const { gateway, script } = await joinedScriptedWorld();
  const { ok, run, start } = terminal(gateway);
  const stranger = person(NASTY, at(1, 1));
  script.view.put(stranger);
  script.say(stranger, NASTY);
  script.fail("speak", new WorldgateError("refused", NASTY));
  const refused = await run("speak", "w", "Hi");
  expectFailure(refused, "forged");
  const tails = [start("tail", "--after", "start"), start("tail", "--after", "start", "--json")];
  script.say(ADA, "The end");
  for (const tail of tails) await shows(tail, "stdout", "The end");

  for (const output of [refused.stderr, await ok("look", "w"), ...tails.map(({ stdout }) => stdout)]) {
    expect(output).toContain("é😀");
    expect(output).not.toMatch(UNPRINTABLE);
    expect(output).not.toMatch(/^forged/m);
  }
  const events = tails[1].stdout.trimEnd().split("\n").map(JSON.parse);
  expect(events.find(({ type }) => type === "speech.heard").data.text).toBe(NASTY);
  expect(tails[0].stdout.trimEnd().split("\n")).toHaveLength(events.length);
});

test("tail filters, and misses and repeats nothing across a restart", async () => {
  const { gateway, script } = await joinedScriptedWorld();
  const proxy = closing(await FaultProxy.start(Number(new URL(gateway.url).port)));
  script.say(ADA, "kept, but too early");
  await gateway.admin.event("types=speech.heard");
  const tail = terminal(gateway, proxy.url).start("tail", "--worlds", "w", "--match", "^kept");
  await shows(tail, "stderr", "Following");
  for (const text of ["dropped", "kept 1"]) script.say(ADA, text);
  await shows(tail, "stdout", "kept 1");

  proxy.refusing = true;
  await gateway.restart();
  await gateway.worldIs("w", "online");
  await shows(tail, "stderr", "Trying again");
  script.say(ADA, "kept 2");
  Object.assign(proxy, { targetPort: Number(new URL(gateway.url).port), refusing: false });
  await shows(tail, "stdout", "kept 2");
  expect(tail.stdout.match(/"[^"]*" \[/g)).toEqual(['"kept 1" [', '"kept 2" [']);
  expect(tail.stdout).toMatch(/^\d\d:\d\d:\d\d w speech\.heard "Ada Byron" said/);
});

test("tail ends quietly when its reader goes away", async () => {
  const { gateway, script } = await joinedScriptedWorld();
  const tail = terminal(gateway).start("tail", "--addressed");
  await shows(tail, "stderr", "Following");
  await once(tail.child.stdout.destroy(), "close");
  script.say(ADA, "Anyone there?", { mentions: ["body-scout"] });
  expect(await tail.exited).toBe(0);
  expect(tail.stderr).toBe("Following events. Ctrl-C stops.\n");
});
