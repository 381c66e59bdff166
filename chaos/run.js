import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { agentTraffic } from "./agents.js";
import { isBridge, isGap, isPassing, violationsOf } from "./checks.js";
import { createClient } from "./client.js";
import { retentionFor, startCrowd } from "./flood.js";
import { seeded } from "./random.js";
import { followByPolling, followByStream, readLog } from "./readers.js";
import { startReceiver } from "./receiver.js";
import { pause, until } from "./waiting.js";
import { ANSWERER, BRIDGES, FOLLOWED, WEBHOOK_SETTINGS, WEBHOOKS } from "./webhooks.js";
import { keepPeopleBusy, startWorlds, troubleWorld } from "./worlds.js";

const AGENTS = ["agent-1", "agent-2", "agent-3", "agent-4", ANSWERER];
const SETTLE_MS = 60_000;
const SETTLE_MS_PER_KILL = 1000;

/** Creates the agents and webhooks. Resolves to the agents and to the last event that may predate the webhooks. */
async function enrol(admin, clientFor, webhooks) {
  const agents = [];
  for (const id of AGENTS) {
    const { key } = await admin.post("/v1/agents", { id, name: id });
    agents.push({ id, client: clientFor(key) });
  }
  for (const { owner, url, secret, concurrency, filter, batch, replies } of webhooks) {
    const client = owner ? agents.find(({ id }) => id === owner).client : admin;
    await client.post("/v1/webhooks", {
      url,
      secret,
      concurrency,
      filter: { ...FOLLOWED, ...filter },
      batch,
      replies,
    });
  }
  return { agents, startedAfter: (await admin.get("/v1/events?limit=1")).next };
}

async function observeWorld(id, world, agents) {
  const views = {};
  for (const agent of agents) {
    const seen = await agent.client.list(`/v1/worlds/${id}/entities`, "entities");
    views[agent.id] = seen.map(({ id, name, position }) => ({ id, name, x: position?.x, y: position?.y }));
  }
  return { received: world.received?.(), bots: world.bots?.(), entities: world.entities(), views };
}

/** Stops counting once there are enough, since a long run's list is huge. */
function hasAtLeast(least, items, test) {
  let found = 0;
  return items.some((item) => test(item) && ++found >= least);
}

const isDone = (world, verb) => (request) =>
  request.doneInChaos && request.world === world && request.kind === verb;

const isReplySaid = ({ data: { action } }) =>
  action?.agent === ANSWERER && action.kind === "speak" && action.status === "done";

/** The log as it was written: what it still holds, with the passing events that readers saw before they were trimmed. */
function withTrimmed(held, readers, jumps = []) {
  const trimmedTo = held.findLast((event) => isGap(event) && !jumps.includes(event.id))?.id ?? "";
  const seen = readers.flatMap(({ shown }) =>
    shown.filter((event) => isPassing(event) && event.id <= trimmedTo),
  );
  const events = new Map(
    [...seen, ...held.filter((event) => !isGap(event))].map((event) => [event.id, event]),
  );
  return { trimmedTo, log: [...events.values()].sort((a, b) => (a.id < b.id ? -1 : 1)) };
}

/** Deliveries and state need time to catch up. What was lost or repeated stays so, however long this waits. */
async function settle(admin, observe, patienceMs, signal) {
  const deadline = Date.now() + patienceMs;
  const isIdle = ({ lagEvents, pendingRetries }) => lagEvents + pendingRetries === 0;
  const caughtUp = async () => (await admin.get("/v1/webhooks")).webhooks.every(isIdle);
  for (;;) {
    // The receivers live in this process, and cannot answer while a long run's record is being checked.
    do await pause(1000, signal);
    while (Date.now() < deadline && !(await caughtUp()));
    const record = await observe();
    const violations = violationsOf(record);
    if (Object.keys(violations).length === 0 || Date.now() > deadline) return { record, violations };
  }
}

/** Drives traffic through `kills` disturbances of the system that `createSystem` makes, and checks the result. */
export async function runChaos({ createSystem, seed, kills, folder, interrupted }) {
  const random = seeded(seed);
  const ending = new AbortController();
  const calming = new AbortController();
  const { signal } = ending;
  setMaxListeners(0, signal, calming.signal);
  const fail = (error) => ending.abort(error);
  interrupted.addEventListener("abort", () => fail(interrupted.reason));
  signal.addEventListener("abort", () => calming.abort());

  const worlds = await startWorlds(random);
  const crowd = await startCrowd(random.fork("crowd"));
  const webhooks = [];
  for (const webhook of WEBHOOKS) {
    webhooks.push({
      ...webhook,
      ...(await startReceiver(webhook, random.fork(webhook.name), calming.signal)),
    });
  }
  const adminKey = randomUUID();
  const settings = Object.entries({ ...worlds, crowd }).map(([id, world]) => [id, world.settings]);
  const system = createSystem({
    folder,
    config: {
      webhooks: WEBHOOK_SETTINGS,
      worlds: Object.fromEntries(settings),
      bridges: BRIDGES,
      retention: retentionFor(kills),
    },
    env: { WORLDGATE_ADMIN_KEY: adminKey, WORLDGATE_SECRET: randomUUID() },
    random: random.fork("system"),
    signal,
    fail,
  });

  try {
    await system.start();
    const clientFor = (key) => createClient(system, key, signal);
    const admin = clientFor(adminKey);
    const { agents, startedAfter } = await enrol(admin, clientFor, webhooks);
    const readers = [
      { name: "polling reader", follow: followByPolling, shown: [] },
      { name: "streaming reader", follow: followByStream, shown: [] },
    ];
    for (const { follow, shown } of readers) follow(admin, shown, signal).catch(fail);

    const traffic = agentTraffic(calming.signal, signal);
    const counts = { "socket drops": 0 };
    const avatars = Object.keys(worlds).flatMap((id) => agents.map((agent) => [agent, id]));
    await Promise.all(avatars.map(([agent, id]) => traffic.join(agent, id)));
    const joins = async () => (await admin.get("/v1/actions?kind=join&status=done")).actions;
    await until(signal, async () => (await joins()).filter(isBridge).length >= BRIDGES.lobby.ends.length);
    const busy = Promise.all([
      crowd.flood(calming.signal, system.slowness),
      ...avatars
        .filter(([agent]) => agent.id !== ANSWERER)
        .map(([agent, id]) =>
          traffic.keepBusy(agent, id, random.fork(`${agent.id} in ${id}`), system.slowness),
        ),
      ...Object.entries(worlds).flatMap(([id, world]) => [
        keepPeopleBusy(id, world, random.fork(`people in ${id}`), calming.signal, system.slowness),
        troubleWorld(world, random.fork(`trouble in ${id}`), calming.signal, counts),
      ]),
    ]).catch(fail);

    const verbsInWorlds = Object.keys(worlds).flatMap((id) => [isDone(id, "speak"), isDone(id, "move")]);
    const hasHadShare = (round) =>
      verbsInWorlds.every((test) => hasAtLeast(round, traffic.requests, test)) &&
      crowd.keepsUpWith(round) &&
      hasAtLeast(round / 4, readers[0].shown, isReplySaid);
    for (let round = 1; round <= kills; round++) {
      // On a busy machine, disturbances that came by the clock alone would leave nothing to check.
      await until(signal, () => hasHadShare(round));
      await system.disturb();
    }
    calming.abort();
    await system.calm();
    await busy;

    const observe = async () => {
      const observed = {};
      for (const [id, world] of Object.entries(worlds)) observed[id] = await observeWorld(id, world, agents);
      const actions = await admin.list("/v1/actions", "actions");
      const { log, trimmedTo } = withTrimmed(await readLog(admin), readers, system.evidence?.jumps);
      const owedTo = ({ wants }) =>
        log.flatMap((event) => (event.id > startedAfter && wants(event) ? event.id : []));
      return {
        log,
        trimmedTo,
        crowd: await observeWorld("crowd", crowd, [{ id: "the admin", client: admin }]),
        actions,
        readers,
        webhooks: webhooks.map((webhook) => ({ ...webhook, owed: owedTo(webhook) })),
        requests: traffic.requests,
        agents: [...AGENTS, "Bridge"],
        worlds: observed,
        ...system.evidence,
      };
    };
    const result = await settle(admin, observe, SETTLE_MS + kills * SETTLE_MS_PER_KILL, signal);
    return { ...result, counts: { ...system.counts, ...counts, "moves of the flood": crowd.moves() } };
  } finally {
    ending.abort();
    await system.stop();
    for (const { close } of webhooks) close();
    await Promise.all([...Object.values(worlds), crowd].map(({ sim }) => sim.close()));
  }
}
