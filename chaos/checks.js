import { isDeepStrictEqual } from "node:util";

/*
 * Each check is a pure function from the record of a run to a list of violations. The record holds:
 *
 *   log       every event, read at the end
 *   actions   the journal, read at the end
 *   readers   {name, shown}
 *   webhooks  {name, concurrency, owed: ids, deliveries: {id, body, signed, answer}}
 *   requests  {key, world, kind, mark, answers: {id, status}, doneInChaos}
 *   agents    their names
 *   worlds    by id, {received: marks, bots: names, entities, views: each agent's entities}
 *   fence     only on Redis, {freezes, lateCalls: {token, isCommit, writes}}
 */

export function tally(items) {
  const counts = new Map();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

const repeated = (items) => [...tally(items)].filter(([, count]) => count > 1);
const idsOf = (items) => items.map(({ id }) => id);
const byId = (items) => new Map(items.map((item) => [item.id, item]));
const ofType = (log, wanted) => log.filter(({ type }) => type === wanted);
export const accepted = (deliveries) => deliveries.filter(({ answer }) => answer === "accept");
export const lateCommits = ({ lateCalls }) => lateCalls.filter(({ isCommit }) => isCommit);

function* everyEventDelivered({ webhooks }) {
  for (const { name, owed, deliveries } of webhooks) {
    const taken = new Set(idsOf(accepted(deliveries)));
    for (const id of owed) if (!taken.has(id)) yield `${name} never took ${id}`;
  }
}

function* deliveriesAuthentic({ webhooks }) {
  const firstBodies = new Map();
  for (const { name, deliveries } of webhooks) {
    for (const { id, body, signed } of deliveries) {
      if (!signed) yield `${name} got ${id} with a bad signature`;
      if (!firstBodies.has(id)) firstBodies.set(id, body);
      if (firstBodies.get(id) !== body) yield `${name} got other bytes for ${id}`;
    }
  }
}

function* strictOrderKept({ log, webhooks }) {
  const places = new Map(log.map(({ id }, place) => [id, place]));
  for (const { name, deliveries } of webhooks.filter(({ concurrency }) => concurrency === 1)) {
    for (const [verb, some] of Object.entries({ got: deliveries, took: accepted(deliveries) })) {
      const firsts = [...new Set(idsOf(some))];
      const late = firsts.find((id, index) => places.get(id) < places.get(firsts[index - 1]));
      if (late) yield `${name} first ${verb} ${late} after a later event`;
    }
  }
}

function* shownEventsKept({ log, readers, webhooks }) {
  const kept = byId(log);
  const receivers = webhooks.map(({ name, deliveries }) => ({
    name,
    shown: deliveries.map(({ body }) => JSON.parse(body)),
  }));
  for (const { name, shown } of [...readers, ...receivers]) {
    for (const event of shown) {
      if (!isDeepStrictEqual(kept.get(event.id), event))
        yield `${event.id} is not in the log as ${name} saw it`;
    }
  }
}

function* feedsResumeExactly({ log, readers }) {
  for (const { id } of ofType(log, "feed.gap")) yield `the log has a gap at ${id}`;
  for (const [id] of repeated(idsOf(log))) yield `the log holds ${id} more than once`;
  for (const { name, shown } of readers) {
    const place = log.findIndex(({ id }, index) => shown[index]?.id !== id);
    if (place >= 0) yield `${name} saw ${shown[place]?.id ?? "nothing"} where the log has ${log[place].id}`;
    else if (shown.length > log.length) yield `${name} saw more events than the log has`;
  }
}

function* nothingSentTwice({ worlds }) {
  for (const [id, { received }] of Object.entries(worlds)) {
    for (const [mark, count] of repeated(received)) yield `${id} received "${mark}" ${count} times`;
  }
}

function* outcomesTrue({ requests, worlds }) {
  const received = new Map(Object.entries(worlds).map(([id, world]) => [id, new Set(world.received)]));
  for (const { world, mark, answers } of requests.filter((request) => request.mark)) {
    const status = answers[0]?.status ?? "refused";
    const arrived = received.get(world).has(mark);
    if (status === "unknown" || arrived === (status === "done")) continue;
    yield `"${mark}" was ${status}, but ${world} ${arrived ? "received" : "never received"} it`;
  }
}

function* oneActionPerKey({ requests, actions }) {
  const journal = byId(actions);
  for (const { key, answers } of requests) {
    if (new Set(idsOf(answers)).size > 1) yield `${key} made several actions`;
    for (const { id, status } of answers) {
      const now = journal.get(id)?.status ?? "missing";
      if (now !== status) yield `${id} was answered as ${status}, but is ${now} in the journal`;
    }
  }
  const answered = new Set(idsOf(requests.flatMap(({ answers }) => answers)));
  for (const { id } of actions) if (!answered.has(id)) yield `${id} is the answer to no request`;
}

function* actionsFinishOnce({ log, actions }) {
  const finished = ofType(log, "action.finished").map(({ data }) => data.action);
  const counts = tally(idsOf(finished));
  const journal = byId(actions);
  for (const { id, error } of actions) {
    if (counts.get(id) !== 1) yield `${id} has ${counts.get(id) ?? 0} action.finished events`;
    if (error?.code === "internal") yield `${id} met a bug: ${error.detail}`;
  }
  for (const { id, status } of finished) {
    if (journal.get(id)?.status !== status) yield `${id} finished as ${status}, but not in the journal`;
  }
}

function* nothingHeardTwice({ log }) {
  const hearings = ofType(log, "speech.heard").map(
    ({ world, agent = "everyone", data }) => `${agent} in ${world} heard "${data.text}"`,
  );
  for (const [hearing, count] of repeated(hearings)) yield `${hearing} ${count} times`;
}

function* oneBotPerAgent({ agents, worlds }) {
  for (const [id, { bots }] of Object.entries(worlds)) {
    if (!isDeepStrictEqual(bots.toSorted(), agents.toSorted())) yield `${id} has the bots [${bots}]`;
  }
}

function* stateMatchesWorld({ worlds }) {
  for (const [world, { entities, views }] of Object.entries(worlds)) {
    const truth = byId(entities);
    for (const [agent, view] of Object.entries(views)) {
      const local = byId(view);
      for (const id of new Set([...truth.keys(), ...local.keys()])) {
        if (isDeepStrictEqual(local.get(id), truth.get(id))) continue;
        yield `${agent} sees ${JSON.stringify(local.get(id))} where ${world} has ${JSON.stringify(truth.get(id))}`;
      }
    }
  }
}

function* noFencedWriteLands({ fence }) {
  for (const { token, writes } of fence?.lateCalls ?? []) {
    if (writes.length > 0)
      yield `token ${token} wrote after its lease had ended: ${[...new Set(writes)].join(", ")}`;
  }
}

const CHECKS = [
  everyEventDelivered,
  deliveriesAuthentic,
  strictOrderKept,
  shownEventsKept,
  feedsResumeExactly,
  nothingSentTwice,
  outcomesTrue,
  oneActionPerKey,
  actionsFinishOnce,
  nothingHeardTwice,
  oneBotPerAgent,
  stateMatchesWorld,
  noFencedWriteLands,
];

/** The violations of each check that has any, by its name. */
export function violationsOf(record) {
  const results = CHECKS.map((check) => [check.name, [...check(record)]]);
  return Object.fromEntries(results.filter(([, found]) => found.length > 0));
}

/** An idle gateway breaks no promise, so a run counts only if this finds nothing. */
export function shortfallsOf({ log, requests, worlds, webhooks, fence }, kills) {
  const shortfalls = [];
  const need = (what, items, least) => {
    if (items.length < least) shortfalls.push(`${what}: ${items.length}, where ${least} are needed`);
  };
  for (const id of Object.keys(worlds)) {
    const here = ({ world }) => world === id;
    for (const verb of ["speak", "move"]) {
      const done = requests.filter(here).filter(({ kind, doneInChaos }) => kind === verb && doneInChaos);
      need(`${verb} actions done in ${id} amid the chaos`, done, kills);
    }
    need(`speech heard in ${id}`, ofType(log, "speech.heard").filter(here), kills);
  }
  for (const { name, owed } of webhooks) need(`events owed to ${name}`, owed, kills);
  const spoiled = webhooks
    .flatMap(({ deliveries }) => deliveries)
    .filter(({ answer }) => answer !== "accept");
  need("deliveries that a receiver spoiled", spoiled, 1);
  if (fence?.freezes > 0) need("commits that reached Redis after their lease", lateCommits(fence), 1);
  return shortfalls;
}
