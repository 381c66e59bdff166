import { expect, test } from "vitest";
import { shortfallsOf, violationsOf } from "../../chaos/checks.js";

const delivery = (event, answer = "accept") => ({
  id: event.id,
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
  const actions = asked.map(([, , status], n) => ({ id: `a${n}`, status }));
  const log = [
    { type: "speech.heard", agent: "ann", data: { text: "hello" } },
    { type: "speech.heard", agent: "bob", data: { text: "hello" } },
    ...actions.map((action) => ({ type: "action.finished", data: { action } })),
  ].map((event, n) => ({ id: `e${n}`, world: "rc", ...event }));
  const owed = log.map(({ id }) => id);
  const inOrder = log.map((event) => delivery(event));
  const entities = [{ id: "1", name: "ann", x: 1, y: 1 }];
  const requests = asked.map(([kind, mark, status], n) => {
    const answers = [actions[n], actions[n]];
    return { key: `k${n}`, world: "rc", kind, mark, answers, doneInChaos: status === "done" };
  });
  const record = {
    log,
    actions,
    readers: [{ name: "reader", shown: log }],
    webhooks: [
      {
        name: "ordered",
        concurrency: 1,
        owed,
        deliveries: [delivery(log[0], "fail"), ...inOrder, inOrder[0]],
      },
      { name: "parallel", concurrency: 8, owed, deliveries: inOrder.toReversed() },
    ],
    requests: [...requests, { key: "k6", world: "rc", kind: "speak", mark: "not joined", answers: [] }],
    agents: ["ann", "bob"],
    fence: { freezes: 1, lateCalls: [{ token: "7", isCommit: true, writes: [] }] },
    worlds: {
      rc: {
        received: ["hello", "to 1,1", "arrived"],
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
  const [ordered, parallel] = record.webhooks;
  damage({ ...record, ...record.worlds.rc, ordered, parallel, shown: record.readers[0].shown });
  return record;
}

const set = Object.assign;
const swap = (items, index) => items.splice(index, 2, items[index + 1], items[index]);

/** By check: the damage, under the words with which it must be reported. */
const DAMAGE = {
  everyEventDelivered: {
    "parallel never took e0": ({ parallel }) => parallel.deliveries.pop(),
    "parallel never took e7": ({ parallel }) => set(parallel.deliveries[0], { answer: "hang" }),
  },
  deliveriesAuthentic: {
    "e0 with a bad signature": ({ ordered }) => set(ordered.deliveries[0], { signed: false }),
    "other bytes for e7": ({ parallel: { deliveries } }) =>
      set(deliveries[0], { body: `${deliveries[0].body} ` }),
  },
  strictOrderKept: {
    "first got e1 after": ({ ordered }) => swap(ordered.deliveries, 2),
    "first took e0 after": ({ ordered }) => swap(ordered.deliveries, 1),
  },
  shownEventsKept: {
    "e7 is not in the log as reader": ({ log }) => log.pop(),
    "e0 is not in the log as parallel": ({ log }) => set(log[0].data, { text: "rewritten" }),
  },
  feedsResumeExactly: {
    "saw e2 where the log has e1": ({ shown }) => shown.splice(1, 1),
    "saw e0 where the log has e1": ({ shown }) => shown.unshift(shown[0]),
    "saw nothing where the log has e7": ({ shown }) => shown.pop(),
    "saw more events": ({ shown }) => shown.push(shown[7]),
    "a gap at e0": ({ log }) => set(log[0], { type: "feed.gap" }),
    "holds e0 more than once": ({ log }) => set(log[1], { id: "e0" }),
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
    "a9 is the answer to no request": ({ actions }) => actions.push({ id: "a9", status: "cancelled" }),
  },
  actionsFinishOnce: {
    "a5 has 0 action.finished": ({ log }) => log.pop(),
    "a5 has 2 action.finished": ({ log }) => log.push({ ...log[7], id: "e8" }),
    "a0 finished as failed": ({ log }) => set(log[2].data.action, { status: "failed" }),
    "a5 met a bug": ({ actions }) => set(actions[5], { error: { code: "internal" } }),
  },
  nothingHeardTwice: {
    'ann in rc heard "hello" 2 times': ({ log }) => log.push({ ...log[0], id: "e8" }),
  },
  oneBotPerAgent: {
    "[bob,ann,ann]": ({ bots }) => bots.push("ann"),
    "[bob]": ({ bots }) => bots.pop(),
  },
  stateMatchesWorld: {
    '"x":9': ({ views }) => set(views.ann[0], { x: 9 }),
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
  ["speech heard in rc", ({ log }) => log.splice(0, 2)],
  ["events owed to parallel", ({ parallel }) => set(parallel, { owed: [] })],
  ["a receiver spoiled", ({ ordered }) => ordered.deliveries.shift()],
  ["after their lease", ({ fence }) => set(fence.lateCalls[0], { isCommit: false })],
])("a run falls short in: %s", (words, damage) => {
  expect(shortfallsOf(damaged(damage), 1)).toEqual([expect.stringContaining(words)]);
});

test("more kills need more traffic", () => {
  expect(shortfallsOf(soundRecord(), 50)).toContain("speech heard in rc: 2, where 50 are needed");
});
