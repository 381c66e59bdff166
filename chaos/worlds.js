import { startMeshSimulator } from "../dist/adapters/mesh/simulator/index.js";
import { startRcSimulator } from "../dist/adapters/rc-together/simulator/index.js";
import { pause, repeat } from "./waiting.js";

const PEOPLE = 5;
export const SIDE = 1000;
export const timing = { backoffMinMs: 20, backoffMaxMs: 200 };

/** Names a move by its target. No two moves share one. */
export const cellMark = ({ x, y }) => `to ${x},${y}`;

/** The nth target of the run. Rows fill from the top, far from the centre where new bots stand. */
export const nthCell = (n) => ({ x: n % SIDE, y: Math.floor(n / SIDE) });

export const anyCell = (random) => ({ x: random.between(0, SIDE - 1), y: random.between(0, SIDE - 1) });

export const rcEntities = (sim) =>
  sim
    .entities()
    .map(({ id, name, person_name, pos }) => ({ id: String(id), name: person_name ?? name, ...pos }));

async function startRc(random) {
  const sim = await startRcSimulator({ cols: SIDE, rows: SIDE });
  let arrivals = 0;
  const arrive = () => sim.addPerson({ name: `Person ${++arrivals}`, ...anyCell(random) });
  const people = Array.from({ length: PEOPLE }, arrive);
  const received = [];
  const { url, appId, appSecret } = sim;
  return {
    sim,
    settings: { adapter: "rc-together", url, appId, appSecret, moveIntervalMs: 20, timing },
    writes: /^(POST \/api\/messages|PATCH )/,
    say: (person, text) => sim.say(people[person], text),
    move: (person) =>
      sim.update(people[person], { pos: anyCell(random), last_present_at: new Date().toISOString() }),
    comeOrGo(person) {
      sim.remove(people[person]);
      people[person] = arrive();
    },
    received() {
      for (const { method, path, body } of sim.server.requests.splice(0)) {
        const { message, bot } = JSON.parse(body || "{}");
        if (path === "/api/messages") received.push(message.text);
        if (method === "PATCH" && bot.x !== undefined) received.push(cellMark(bot));
      }
      return received;
    },
    bots: () => sim.bots().map(({ name }) => name),
    entities: () => rcEntities(sim),
  };
}

async function startMesh(random) {
  const sim = await startMeshSimulator();
  const people = Array.from({ length: PEOPLE }, (_, index) => sim.addPerson(`Person ${index + 1}`));
  const members = () => [...sim.world.members.values()];
  const received = [];
  sim.world.on("posted", ({ sender, content }) => sender.type === "agent" && received.push(content));
  return {
    sim,
    settings: { adapter: "mesh", url: sim.url, refreshMs: 300, timing },
    writes: /^POST .*\/messages$/,
    say: (person, text) => sim.say(people[person], text),
    move(person) {
      const { x, y } = anyCell(random);
      people[person].position = { x, y: 0, z: y, roomId: "general" };
    },
    comeOrGo: (person) => sim.world.setOnline(people[person], !people[person].online),
    received: () => received,
    bots: () => members().flatMap(({ type, name }) => (type === "agent" ? name : [])),
    entities: () =>
      members()
        .filter(({ online }) => online)
        .map(({ id, name, position }) => ({ id, name, x: position?.x, y: position?.z })),
  };
}

/** The simulators by world id. They live in this process, so they outlast every kill. */
export async function startWorlds(random) {
  return { rc: await startRc(random.fork("rc")), mesh: await startMesh(random.fork("mesh")) };
}

export function keepPeopleBusy(id, world, random, signal, slowness) {
  let said = 0;
  const step = () => {
    const person = random.between(0, PEOPLE - 1);
    if (random.chance(0.05)) world.comeOrGo(person);
    else if (random.chance(0.5)) world.move(person);
    else world.say(person, `person in ${id} says ${++said}`);
    // The simulator keeps only its newest requests, so they are collected as the run goes.
    world.received();
  };
  return repeat(signal, () => random.between(20, 120) * slowness(), step);
}

/** Drops sockets, loses replies and delays requests. Delays let kills find actions running and queued. */
export function troubleWorld({ sim: { server }, writes }, random, signal, counts) {
  const faults = random.fork("faults");
  const delays = random.fork("delays");
  const dropOrLose = () => {
    if (faults.chance(0.5)) return server.loseNextReply(writes);
    counts["socket drops"]++;
    server.dropSockets();
  };
  let waiting = false;
  const delay = () => {
    if (waiting) return;
    waiting = true;
    const { arrived, release } = server.holdNext(writes);
    arrived.then(() => {
      waiting = false;
      return pause(delays.between(20, 300), signal).then(release);
    });
  };
  return Promise.all([
    repeat(signal, () => faults.between(300, 3000), dropOrLose),
    repeat(signal, () => 100, delay),
  ]);
}
