import { isDeepStrictEqual } from "node:util";
import { ANSWERER } from "./webhooks.js";

/*
 * Each check is a pure function from the record of a run to a list of violations. The record holds:
 *
 *   log       every event, read at the end; of those that were trimmed, the ones that a reader saw
 *   trimmedTo the id of the last passing event that retention removed
 *   actions   the journal, read at the end
 *   readers   {name, shown}
 *   webhooks  {name, concurrency, lastingOnly, owed: ids, deliveries: {id, ids, body, signed, answer, speak}}
 *   requests  {key, world, kind, mark, answers: {id, status}, doneInChaos}
 *   agents    their names, and the bridge's
 *   worlds    by id, {received: marks, bots: names, entities, views: each agent's entities}
 *   crowd     the flood's world, {entities, views}
 *   jumps     only on Redis, the id of the gap that each failover left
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

export const isGap = ({ type }) => type === "feed.gap";
export const isPassing = ({ type }) => ["entity.moved", "entity.changed", "native"].includes(type);
export const sentNothing = ({ status }) => status === "cancelled" || status === "failed";
export const isBridge = ({ agent }) => agent?.startsWith("bridge:");

const eventIdsOf = (deliveries) => deliveries.flatMap(({ ids }) => ids);

function* eventsIn(deliveries) {
  for (const { body } of deliveries) {
    const sent = JSON.parse(body);
    yield* sent.type === "batch" ? sent.events : [sent];
  }
}

const holdsGap = ({ body }) => body.includes('"feed.gap"');
const gapsIn = (deliveries) => [...eventsIn(deliveries.filter(holdsGap))].filter(isGap);
const lastIdOf = (events) => idsOf(events).sort().at(-1) ?? "";

function* everyEventDelivered({ log, webhooks }) {
  const kept = byId(log);
  for (const { name, owed, deliveries } of webhooks) {
    const taken = new Set(eventIdsOf(accepted(deliveries)));
    const toldOfLossTo = lastIdOf(gapsIn(accepted(deliveries)));
    for (const id of owed) {
      if (!taken.has(id) && !(id <= toldOfLossTo && isPassing(kept.get(id))))
        yield `${name} never took ${id}`;
    }
  }
}

function* deliveriesAuthentic({ webhooks }) {
  const firstBodies = new Map();
  for (const { name, deliveries } of webhooks) {
    for (const delivery of deliveries) {
      const { id, body, signed } = delivery;
      if (!signed) yield `${name} got ${id} with a bad signature`;
      // A gap is made when it is read, and takes the id of a lost event.
      if (holdsGap(delivery)) continue;
      if (!firstBodies.has(id)) firstBodies.set(id, body);
      if (firstBodies.get(id) !== body) yield `${name} got other bytes for ${id}`;
    }
  }
}

function* strictOrderKept({ webhooks }) {
  for (const { name, deliveries } of webhooks.filter(({ concurrency }) => concurrency === 1)) {
    for (const [verb, some] of Object.entries({ got: deliveries, took: accepted(deliveries) })) {
      const gaps = new Set(idsOf(gapsIn(some)));
      const firsts = [...new Set(eventIdsOf(some))].filter((id) => !gaps.has(id));
      const late = firsts.find((id, index) => id < firsts[index - 1]);
      if (late) yield `${name} first ${verb} ${late} after a later event`;
    }
  }
}

function* shownEventsKept({ log, trimmedTo, readers, webhooks }) {
  const kept = byId(log);
  const receivers = webhooks.map(({ name, deliveries }) => ({ name, shown: eventsIn(deliveries) }));
  for (const { name, shown } of [...readers, ...receivers]) {
    for (const event of shown) {
      const trimmed = isPassing(event) && event.id <= trimmedTo && !kept.has(event.id);
      if (!isGap(event) && !trimmed && !isDeepStrictEqual(kept.get(event.id), event))
        yield `${event.id} is not in the log as ${name} saw it`;
    }
  }
}

function* feedsResumeExactly({ log, readers }) {
  for (const [id] of repeated(idsOf(log))) yield `the log holds ${id} more than once`;
  for (const reader of readers) {
    const toldOfLossTo = lastIdOf(reader.shown.filter(isGap));
    const shown = reader.shown.filter((event) => !isGap(event));
    const seen = new Set(idsOf(shown));
    const due = log.filter((event) => seen.has(event.id) || !isPassing(event) || event.id > toldOfLossTo);
    const place = due.findIndex(({ id }, index) => shown[index]?.id !== id);
    if (place >= 0)
      yield `${reader.name} saw ${shown[place]?.id ?? "nothing"} where the log has ${due[place].id}`;
    else if (shown.length > due.length) yield `${reader.name} saw more events than the log has`;
  }
}

function* floodCostsNoSpeech({ webhooks, jumps = [] }) {
  for (const { name, deliveries } of webhooks.filter(({ lastingOnly }) => lastingOnly)) {
    for (const { id } of gapsIn(deliveries))
      if (!jumps.includes(id)) yield `${name} wants no passing events, but got a gap at ${id}`;
  }
}

/** One gap stands for every failover since the reader's cursor, so the last is owed to all. */
function* failoversMarked({ readers, webhooks, jumps = [] }) {
  const receivers = webhooks.map(({ name, deliveries }) => ({ name, shown: gapsIn(accepted(deliveries)) }));
  for (const jump of jumps.slice(-1)) {
    for (const { name, shown } of [...readers, ...receivers])
      if (!shown.some((event) => isGap(event) && event.id >= jump))
        yield `${name} got no gap for the failover at ${jump}`;
  }
}

/** How often each line that matches has reached a world, and those whose action ended as `unknown`. */
function arrivalsOf(pattern, { worlds, actions }) {
  const linesIn = (texts) => texts.flatMap((text) => pattern.exec(text)?.[0] ?? []);
  const unknown = actions.filter(({ kind, status }) => kind === "speak" && status === "unknown");
  return {
    byWorld: new Map(Object.entries(worlds).map(([id, { received }]) => [id, tally(linesIn(received))])),
    unknown: new Set(linesIn(unknown.map(({ input }) => input.text))),
  };
}

function* linesCrossOnce(record) {
  const { byWorld, unknown } = arrivalsOf(/person in \w+ says \d+/, record);
  for (const [world, arrivals] of byWorld) {
    for (const [line, count] of arrivals) {
      if (line.includes(` in ${world} `)) yield `"${line}" came back to ${world}`;
      else if (count > 1) yield `"${line}" crossed to ${world} ${count} times`;
    }
    for (const heard of ofType(record.log, "speech.heard")) {
      const { text } = heard.data;
      const owed = heard.world !== world && text.startsWith("person in") && (!heard.agent || isBridge(heard));
      if (owed && !arrivals.has(text) && !unknown.has(text)) yield `"${text}" never crossed to ${world}`;
    }
  }
}

function* repliesSaidOnce(record) {
  const { byWorld, unknown } = arrivalsOf(/answer in \w+ to \d+/, record);
  const replies = record.webhooks.flatMap(({ deliveries }) => deliveries.flatMap(({ speak }) => speak ?? []));
  for (const reply of new Set(replies)) {
    const count = byWorld.get(reply.split(" ")[2]).get(reply) ?? 0;
    if (count > 1 || (count === 0 && !unknown.has(reply))) yield `"${reply}" was said ${count} times`;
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
    const status = (answers.find((answer) => !sentNothing(answer)) ?? answers[0])?.status ?? "refused";
    const arrived = received.get(world).has(mark);
    if (status === "unknown" || arrived === (status === "done")) continue;
    yield `"${mark}" was ${status}, but ${world} ${arrived ? "received" : "never received"} it`;
  }
}

function* oneActionPerKey({ requests, actions }) {
  const journal = byId(actions);
  for (const { key, answers } of requests) {
    if (new Set(idsOf(answers.filter((answer) => !sentNothing(answer)))).size > 1)
      yield `${key} made several actions`;
    for (const { id, status } of answers) {
      const now = journal.get(id)?.status ?? "missing";
      if (now !== status) yield `${id} was answered as ${status}, but is ${now} in the journal`;
    }
  }
  const answered = new Set(idsOf(requests.flatMap(({ answers }) => answers)));
  for (const action of actions) {
    const unasked = isBridge(action) || (action.agent === ANSWERER && action.kind === "speak");
    if (!answered.has(action.id) && !sentNothing(action) && !unasked)
      yield `${action.id} is the answer to no request`;
  }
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

function* stateMatchesWorld({ worlds, crowd }) {
  for (const [world, { entities, views }] of Object.entries({ ...worlds, crowd })) {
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
  floodCostsNoSpeech,
  failoversMarked,
  linesCrossOnce,
  repliesSaidOnce,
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
export function shortfallsOf({ log, trimmedTo, actions, requests, worlds, webhooks, fence }, kills) {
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
  for (const { name, owed } of webhooks) need(`events owed to ${name}`, owed, Math.ceil(kills / 4));
  const said = actions.filter(({ kind, status }) => kind === "speak" && status === "done");
  need("lines that the bridge said", said.filter(isBridge), kills);
  need(
    "replies that were said",
    said.filter(({ agent }) => agent === ANSWERER),
    Math.ceil(kills / 4),
  );
  const batches = webhooks.flatMap(({ deliveries }) => deliveries.filter(({ ids }) => ids.length > 1));
  need("batches of several events", batches, kills);
  if (!trimmedTo) shortfalls.push("the flood never filled the log");
  const spoiled = webhooks
    .flatMap(({ deliveries }) => deliveries)
    .filter(({ answer }) => answer !== "accept");
  need("deliveries that a receiver spoiled", spoiled, 1);
  if (fence?.freezes > 0) need("commits that reached Redis after their lease", lateCommits(fence), 1);
  return shortfalls;
}
