import { expect, test } from "vitest";
import { shortfallsOf, violationsOf } from "../../chaos/checks.js";

const delivery = (event, answer = "accept") => ({
  id: event.id,
  ids: [event.id],
  body: JSON.stringify(event),
  signed: true,
  answer,
});

/** A sound run with every outcome in it, and the retries and repeats that are allowed. */
function soundRecord() {
  const asked = [
    ["speak", "hello", "done"],
    ["move", "to 1,1", "done"],
    ["speak", "arrived", "unknown"],
    ["speak", "lost", "unknown"],
    ["speak", "queued", "cancelled"],
    ["speak", "offline", "failed"],
  ];
  const said = (id, agent, text) => ({ id, agent, kind: "speak", status: "done", input: { text } });
  const actions = [
    ...asked.map(([, , status], n) => ({ id: `a${n}`, status })),
    said("bridged", "bridge:lobby", "[Pat @ mesh] person in mesh says 5"),
    said("reply", "answerer", "answer in rc to 5"),
  ];
  const log = [
    { type: "speech.heard", agent: "ann", data: { text: "hello" } },
    { type: "speech.heard", agent: "bob", data: { text: "hello" } },
    ...actions.slice(0, 6).map((action) => ({ type: "action.finished", data: { action } })),
  ].map((event, n) => ({ id: `e${n}`, world: "rc", ...event }));
  log.unshift(
    { id: "d1", world: "rc", type: "entity.moved", data: {} },
    { id: "d2", world: "mesh", type: "speech.heard", data: { text: "person in mesh says 5" } },
    ...actions.slice(6).map((action, n) => ({ id: `d${3 + n}`, type: "action.finished", data: { action } })),
  );
  const gap = { id: "d1", type: "feed.gap" };
  const batch = { type: "batch", events: [gap, ...log.slice(1)] };
  const owed = log.map(({ id }) => id);
  const inOrder = log.map((event) => delivery(event));
  const entities = [{ id: "1", name: "ann", x: 1, y: 1 }];
  const requests = asked.map(([kind, mark, status], n) => {
    const answers = [actions[n], actions[n]];
    return { key: `k${n}`, world: "rc", kind, mark, answers, doneInChaos: status === "done" };
  });
  const record = {
    log,
    trimmedTo: "d1",
    crowd: { entities, views: { admin: entities } },
    actions,
    readers: [
      { name: "reader", shown: log },
      { name: "late reader", shown: batch.events },
    ],
    webhooks: [
      {
        name: "ordered",
        concurrency: 1,
        owed,
        deliveries: [delivery(log[0], "fail"), ...inOrder, inOrder[0]],
      },
      { name: "parallel", concurrency: 8, owed, deliveries: inOrder.toReversed() },
      {
        name: "batched",
        concurrency: 1,
        owed,
        deliveries: [{ ...delivery({ ...batch, id: "b1" }), ids: owed }],
      },
      {
        name: "answering",
        lastingOnly: true,
        owed: ["d2"],
        deliveries: [{ ...inOrder[1], speak: "answer in rc to 5" }],
      },
    ],
    requests: [...requests, { key: "k6", world: "rc", kind: "speak", mark: "not joined", answers: [] }],
    agents: ["ann", "bob"],
    fence: { freezes: 1, lateCalls: [{ token: "7", isCommit: true, writes: [] }] },
    worlds: {
      rc: {
        received: ["hello", "to 1,1", "arrived", ...actions.slice(6).map(({ input }) => input.text)],
        bots: ["bob", "ann"],
        entities,
        views: { ann: entities },
      },
    },
  };
  // Through JSON, so that no two parts share an object and damage stays where it is put.
  return JSON.parse(JSON.stringify(record));
}

function damaged(damage) {
  const record = soundRecord();
  const [ordered, parallel, batched, answering] = record.webhooks;
  damage({
    ...record,
    ...record.worlds.rc,
    record,
    ordered,
    parallel,
    batched,
    answering,
    shown: record.readers[0].shown,
  });
  return record;
}

const set = Object.assign;
const swap = (items, index) => items.splice(index, 2, items[index + 1], items[index]);

/** By check: the damage, under the words with which it must be reported. */
const DAMAGE = {
  everyEventDelivered: {
    "parallel never took d1": ({ parallel }) => parallel.deliveries.pop(),
    "batched never took e7": ({ batched }) => batched.deliveries[0].ids.pop(),
    "parallel never took e7": ({ parallel }) => set(parallel.deliveries[0], { answer: "hang" }),
  },
  deliveriesAuthentic: {
    "d1 with a bad signature": ({ ordered }) => set(ordered.deliveries[0], { signed: false }),
    "other bytes for e7": ({ parallel: { deliveries } }) =>
      set(deliveries[0], { body: `${deliveries[0].body} ` }),
  },
  strictOrderKept: {
    "first got d2 after": ({ ordered }) => swap(ordered.deliveries, 2),
    "first took d1 after": ({ ordered }) => swap(ordered.deliveries, 1),
  },
  shownEventsKept: {
    "e7 is not in the log as reader": ({ log }) => log.pop(),
    "e0 is not in the log as parallel": ({ log }) => set(log[4].data, { text: "rewritten" }),
  },
  feedsResumeExactly: {
    "saw e2 where the log has e1": ({ shown }) => shown.splice(5, 1),
    "saw d2 where the log has d1": ({ shown }) => shown.shift(),
    "saw d1 where the log has d2": ({ shown }) => shown.unshift(shown[0]),
    "saw nothing where the log has e7": ({ shown }) => shown.pop(),
    "saw more events": ({ shown }) => shown.push(shown[7]),
    "holds e0 more than once": ({ log }) => set(log[5], { id: "e0" }),
  },
  floodCostsNoSpeech: {
    "batched wants no passing events": ({ batched }) => set(batched, { lastingOnly: true }),
  },
  failoversMarked: {
    "got no gap for the failover at d9": ({ record }) => set(record, { jumps: ["d9"] }),
  },
  linesCrossOnce: {
    "never crossed to rc": ({ received }) => received.splice(3, 1),
    "crossed to rc 2 times": ({ received }) =>
      received.push("[Pat @ mesh] (5 min ago) person in mesh says 5"),
    "came back to rc": ({ received }) => received.push("[Bridge @ mesh] person in rc says 1"),
  },
  repliesSaidOnce: {
    "was said 0 times": ({ received }) => received.pop(),
    "was said 2 times": ({ received }) => received.push("@Pat answer in rc to 5"),
  },
  nothingSentTwice: {
    '"hello" 2 times': ({ received }) => received.push("hello"),
    '"arrived" 2 times': ({ received }) => received.push("arrived"),
  },
  outcomesTrue: {
    "was done, but rc never received": ({ received }) => received.shift(),
    "was cancelled, but rc received": ({ received }) => received.push("queued"),
    "was failed, but rc received": ({ received }) => received.push("offline"),
    "was refused, but rc received": ({ received }) => received.push("not joined"),
  },
  oneActionPerKey: {
    "k0 made several actions": ({ requests }) => set(requests[0].answers[1], { id: "a1" }),
    "answered as done, but is unknown": ({ actions }) => set(actions[0], { status: "unknown" }),
    "answered as done, but is missing": ({ actions }) => actions.shift(),
    "a9 is the answer to no request": ({ actions }) => actions.push({ id: "a9", status: "done" }),
  },
  actionsFinishOnce: {
    "a5 has 0 action.finished": ({ log }) => log.pop(),
    "a5 has 2 action.finished": ({ log }) => log.push({ ...log.at(-1), id: "e8" }),
    "a0 finished as failed": ({ log }) => set(log[6].data.action, { status: "failed" }),
    "a5 met a bug": ({ actions }) => set(actions[5], { error: { code: "internal" } }),
  },
  nothingHeardTwice: {
    'ann in rc heard "hello" 2 times': ({ log }) => log.push({ ...log[4], id: "e8" }),
  },
  oneBotPerAgent: {
    "[bob,ann,ann]": ({ bots }) => bots.push("ann"),
    "[bob]": ({ bots }) => bots.pop(),
  },
  stateMatchesWorld: {
    '"x":9': ({ views }) => set(views.ann[0], { x: 9 }),
    "where crowd has": ({ crowd }) => crowd.views.admin.pop(),
    "ann sees undefined": ({ views }) => views.ann.pop(),
    "rc has undefined": ({ entities }) => entities.pop(),
  },
  noFencedWriteLands: {
    "token 7 wrote after its lease had ended: xadd": ({ fence }) => fence.lateCalls[0].writes.push("xadd"),
  },
};

test("a sound run has no violation and no shortfall", () => {
  expect(violationsOf(soundRecord())).toEqual({});
  expect(shortfallsOf(soundRecord(), 1)).toEqual([]);
});

for (const [check, cases] of Object.entries(DAMAGE)) {
  test.each(Object.entries(cases))(`${check} reports: %s`, (words, damage) => {
    expect(violationsOf(damaged(damage))[check]).toContainEqual(expect.stringContaining(words));
  });
}

test.each([
  ["speak actions done in rc", ({ requests }) => set(requests[0], { doneInChaos: false })],
  ["move actions done in rc", ({ requests }) => requests.splice(1, 1)],
  ["speech heard in rc", ({ log }) => log.splice(4, 2)],
  ["events owed to parallel", ({ parallel }) => set(parallel, { owed: [] })],
  ["the bridge said", ({ actions }) => actions.splice(6, 1)],
  ["replies that were said", ({ actions }) => actions.pop()],
  ["batches of several", ({ batched }) => batched.deliveries.pop()],
  ["never filled the log", ({ record }) => set(record, { trimmedTo: "" })],
  ["a receiver spoiled", ({ ordered }) => ordered.deliveries.shift()],
  ["after their lease", ({ fence }) => set(fence.lateCalls[0], { isCommit: false })],
])("a run falls short in: %s", (words, damage) => {
  expect(shortfallsOf(damaged(damage), 1)).toEqual([expect.stringContaining(words)]);
});

test("more kills need more traffic", () => {
  expect(shortfallsOf(soundRecord(), 50)).toContain("speech heard in rc: 2, where 50 are needed");
});
