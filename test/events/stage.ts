import { defineAdapter, z } from "../../src/adapter/index.js";
import { Collection } from "../../src/store/store.js";
import { testGateway } from "../support/gateway.js";

export const texts = (events) => events.map(({ type, data }) => data.text ?? type);
export const numbered = (count) => Array.from({ length: count }, (_, index) => String(index));

/** Stands between a gateway and its real store, so that a test can watch, stall and break it. */
function storeFaults() {
  const faults = {
    store: undefined,
    /** Every commit that succeeded. */
    commits: [],
    /** Awaited before each commit, which fails if this throws. */
    beforeCommit: (_events, _writes) => {},
    readsFail: false,
    breakWrites() {
      faults.beforeCommit = () => Promise.reject(new Error("disk full"));
    },
    mend() {
      faults.beforeCommit = () => {};
      faults.readsFail = false;
    },
    /** Stalls the next commit that passes the test. Resolves, once it has, to how to let it go. */
    stall: (test = (_events, _writes) => true) =>
      new Promise((stalled) => {
        faults.beforeCommit = (events, writes) => {
          if (!test(events, writes)) return;
          faults.mend();
          return new Promise((release) => stalled(release));
        };
      }),
    async records(collection) {
      const rows = [];
      for await (const page of new Collection(faults.store, collection).pages()) rows.push(...page);
      return rows;
    },
    wrap(store) {
      faults.store = store;
      const reads = ["readLog", "listRows", "bounds", "get", "list"].map((name) => [
        name,
        (...args) => (faults.readsFail ? Promise.reject(new Error("I/O error")) : store[name](...args)),
      ]);
      const commit = async (events, writes) => {
        await faults.beforeCommit(events, writes);
        const head = await store.commit(events, writes);
        faults.commits.push({ events, writes });
        return head;
      };
      return { ...store, ...Object.fromEntries(reads), commit };
    },
  };
  return faults;
}

/** A gateway with the agent `scout` and two worlds, `hall` and `yard`, in which the test makes things happen. */
export async function stage(config = {}, seams = {}) {
  const views = {};
  const privateViews = {};
  const adapter = defineAdapter({
    name: "stage",
    settings: z.strictObject({}),
    options: z.looseObject({}),
    create(world) {
      views[world.id] = world.view;
      return {
        async join(avatar) {
          privateViews[avatar.agent] = avatar.view;
          avatar.claim(avatar.agent);
          world.view.put({ id: avatar.agent, kind: "bot", type: "bot" });
        },
      };
    },
  });
  const faults = storeFaults();
  const fullConfig = { worlds: { hall: { adapter: "stage" }, yard: { adapter: "stage" } }, ...config };
  const gateway = await testGateway([adapter], fullConfig, { wrapStore: faults.wrap, ...seams });
  const online = () => Promise.all([gateway.worldIs("hall", "online"), gateway.worldIs("yard", "online")]);
  await online();

  let spoken = 0;
  let walked = 0;
  const hear = (view, text, by, fields) =>
    view.hear({ id: `s${++spoken}`, speaker: { id: by, name: by, kind: "person" }, text, ...fields });
  const scout = await gateway.agent("scout");
  /** The cursor after everything that has happened so far, once that is committed. */
  const cursor = async () => {
    await gateway.agent(`barrier-${++spoken}`);
    return (await gateway.admin.get("/v1/events?limit=1")).next;
  };
  return {
    gateway,
    scout,
    faults,
    views,
    privateViews,
    cursor,
    say: (text, { world = "hall", by = "ada", mentions = [] } = {}) =>
      hear(views[world], text, by, { mentions }),
    whisper: (agent, text) => hear(privateViews[agent], text, "ada", { direct: true }),
    /** Has a walker take this many steps in the hall, and waits until they are stored. */
    async walk(steps) {
      for (let done = 0; done < steps; await cursor()) {
        for (const end = Math.min(steps, done + 1000); done < end; done++) {
          views.hall.put({
            id: "walker",
            kind: "person",
            type: "user",
            position: { area: "main", x: ++walked, y: 0 },
          });
        }
      }
    },
    notice: (agent, text) => privateViews[agent].notice("harm", text),
    async restart(changes = {}) {
      await gateway.restart({ ...fullConfig, ...changes });
      await online();
    },
  };
}
