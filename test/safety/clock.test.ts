import { describe, expect, test } from "vitest";
import { at, setUp as inArtifacts } from "../../adapters/artifacts/test/support.js";
import { joined as inMesh, whileAway } from "../../adapters/mesh/test/support.js";
import { joined as inMori } from "../../adapters/mori/test/support.js";
import { joined as inCity } from "../../adapters/sim-agent/test/support.js";
import { joined as inSpace } from "../../adapters/spacemolt/test/support.js";
import { ANN, joined as inWave, SCOUT } from "../../adapters/wave/test/support.js";
import { idAt } from "../../src/common/ids.js";
import { stage } from "../events/stage.js";
import { HOUR_MS, wallClock } from "../support/clock.js";
import { hears } from "../support/gateway.js";
import { joinedRcWorld } from "../support/rc.js";
import { bothStores } from "../support/redis.js";

const WAIT_SECONDS = 0.5;
/** Room for a loaded machine, and still far short of the hour that a wrong wait would take. */
const SLACK_MS = 8000;

/** Each gives its agent, two places to go between, and how someone else speaks, if anyone can. */
const WORLDS = {
  async rc() {
    const { sim, scout } = await joinedRcWorld({ settings: { moveIntervalMs: 20 } });
    const ann = sim.addPerson({ name: "Ann", x: 0, y: 0 });
    return { scout, places: [6, 5].map((x) => ({ x, y: 5 })), say: (text) => sim.say(ann, text) };
  },
  async mesh() {
    const { sim, ann, scout } = await inMesh({ rooms: ["general", "den"] });
    const places = [{ area: "den" }, { area: "general" }];
    return { scout, places, say: (text, { area }) => sim.say(ann, text, area) };
  },
  async wave() {
    const { world, lobby, scout, say } = await inWave();
    const den = world.create(ANN, [SCOUT], "Den", "Welcome");
    await hears(scout, "Welcome");
    return { scout, places: [den, lobby].map(({ waveId }) => ({ area: waveId })), say: (text) => say(text) };
  },
  async space() {
    const { world, me, scout } = await inSpace();
    const ann = world.addPlayer("Ann", { scripted: true });
    const places = [{ entity: "wick_belt" }, { entity: "wick_station" }];
    return { scout, places, say: (text) => world.say(ann, text, "private", me) };
  },
  async mori() {
    const { game, scout } = await inMori();
    return { scout, places: [3, 4].map((x) => ({ x, y: 5 })), say: (text) => game.say("Alice", text) };
  },
  async city() {
    const { game, scout } = await inCity("polling");
    return { scout, places: [101, 103].map((x) => ({ x, y: 100 })), say: (text) => game.say("Alice", text) };
  },
  async mmo() {
    const { scout } = await inArtifacts({ simulator: { speed: 200 } });
    return { scout, places: [at(1, 0), at(0, 0)] };
  },
};

async function expectOnTime(request) {
  const startedAt = performance.now();
  expect((await request()).events).toEqual([]);
  const overMs = performance.now() - startedAt - WAIT_SECONDS * 1000;
  expect(overMs).toBeGreaterThan(-50);
  expect(overMs).toBeLessThan(SLACK_MS);
}

test.each(Object.keys(WORLDS))("%s carries on when the clock is set back, and then forward", async (id) => {
  const clock = wallClock();
  const { scout, places, say } = await WORLDS[id]();
  const act = async (verb, body) =>
    expect(await scout.act(id, `${verb}?wait=8`, body)).toMatchObject({ status: "done" });
  const { next } = await scout.get("/v1/events?wait=0");

  for (const [round, hours] of [0, -1, 1].entries()) {
    const waits = Promise.all([
      expectOnTime(() =>
        scout.post("/v1/listen", { wait: WAIT_SECONDS, filter: { types: ["speech.edited"] } }),
      ),
      expectOnTime(() => scout.get(`/v1/events?types=speech.edited&after=${next}&wait=${WAIT_SECONDS}`)),
    ]);
    const to = places[round % 2];
    const moving = act("move", { to });
    await scout.get("/v1/me");
    clock.offMs = hours * HOUR_MS;
    await Promise.all([moving, waits]);
    if (!say) continue;
    await act("speak", { text: "The same words" });
    say(`Round ${round}`, to);
    expect((await hears(scout, `Round ${round}`)).data.saidAt).toBeUndefined();
  }
});

describe.each([-1, 1])("with the clock off by %i h", (hours) => {
  test("RC Together's people come and go by the world's time", async () => {
    const clock = wallClock();
    const { sim, scout } = await joinedRcWorld();
    const [present, lapsing] = [0, 139_000].map((ms) => new Date(Date.now() - ms).toISOString());
    clock.offMs = hours * HOUR_MS;
    sim.addPerson({ name: "Gone", x: 1, y: 1, last_present_at: lapsing });
    sim.addPerson({ name: "Here", x: 2, y: 1, last_present_at: present });
    const people = async () =>
      (await scout.get("/v1/worlds/rc/look")).entities.flatMap(({ kind, name }) =>
        kind === "person" ? name : [],
      );
    await expect.poll(people).toEqual(["Here"]);
  });

  test("Wave hears an invitation, and waits for an open editor, on a robot that joined since", async () => {
    const clock = wallClock();
    const openedAt = Date.now();
    clock.offMs = hours * HOUR_MS;
    const { world, scout, say, caughtUp, speech } = await inWave();
    const editor = { name: "user/d/one", value: `${ANN},${openedAt},`, range: { start: 1, end: 2 } };
    say("Half a tho").annotations = [editor];
    world.create(ANN, [SCOUT], "Den", "Welcome");
    await hears(scout, "Welcome");
    await caughtUp();
    expect(await speech()).not.toContain("heard Half a tho");
  });

  test("a line that The Mesh gives just after a reconnect is not called old", async () => {
    const clock = wallClock();
    const world = await inMesh();
    clock.offMs = hours * HOUR_MS;
    await whileAway(world, () => world.sim.say(world.ann, "Just now"));
    expect((await hears(world.scout, "Just now")).data.saidAt).toBeUndefined();
  });
});

describe.each(bothStores())("on %s", (_name, store) => {
  test("a clock set past the retention costs no event and no idempotency key", async () => {
    const clock = wallClock();
    const { scout, say, faults } = await stage(
      { retention: { days: 1 }, ...(await store()) },
      { sweepMs: 20 },
    );
    const join = async () =>
      (await scout.request("POST", "/v1/worlds/hall/join", {}, { "idempotency-key": "once" })).body.id;
    const first = await join();
    say("kept");
    await hears(scout, "kept");
    clock.offMs = 48 * HOUR_MS;
    // Each sweep reads the journal once, as its last step.
    const { list } = faults.store;
    let sweeps = 0;
    faults.store.list = (name, range) => {
      if (name === "actions") sweeps++;
      return list.call(faults.store, name, range);
    };
    await expect.poll(() => sweeps).toBeGreaterThan(2);
    expect(await join()).toBe(first);
    expect(await scout.events("types=speech.heard")).toMatchObject([{ data: { text: "kept" } }]);
  });
});

test("actions stay in order after a restart with the clock set back", async () => {
  const { scout, faults, restart } = await stage();
  const joined = await scout.act("hall", "join");
  // As another process would have left it, with its clock far ahead of this one's.
  const action = { ...joined, id: idAt("act", Date.now() + 100 * HOUR_MS) };
  await faults.store.commit(
    [],
    [{ collection: "actions", key: action.id, value: JSON.stringify({ action }) }],
  );
  await restart();
  expect((await scout.act("hall", "join")).id > action.id).toBe(true);
});
