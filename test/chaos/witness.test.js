import { expect, test } from "vitest";
import { createWitness, LEASES } from "../../chaos/cluster/witness.js";

const LOG = "worldgate:log";

/** A witness to whom token 7 holds a lease until second 10. */
function watching() {
  const witness = createWitness();
  witness.resume(["xadd", "zadd", "zrem"], ["7", "10000"]);
  const script = (second, token, ...commands) => {
    witness.see(
      second,
      ["evalsha", "sha", "0", token, "connection", "worldgate:epoch:appends"],
      "127.0.0.1:1",
    );
    for (const command of [["ZSCORE", LEASES, token], ...commands]) witness.see(second, command, "lua");
  };
  return { ...witness, script };
}

test("writes within a lease, or within its renewal, are not late", () => {
  const { script, lateCalls } = watching();

  script(9, "7", ["XADD", LOG], ["ZADD", LEASES, "12000", "7"]);
  script(11, "7", ["XADD", LOG]);

  expect(lateCalls).toEqual([]);
});

test("a late commit is noted with its own writes and nobody else's", () => {
  const { script, lateCalls } = watching();

  script(11, "7");
  script(11, "8", ["XADD", LOG]);
  script(12, "7", ["XADD", LOG]);

  expect(lateCalls).toEqual([
    { token: "7", isCommit: true, writes: [] },
    { token: "7", isCommit: true, writes: [`xadd ${LOG}`] },
  ]);
});

test.each([
  ["given back", ({ see }) => see(5, ["zrem", LEASES, "7"], "127.0.0.1:1")],
  ["missing after a restart", ({ resume }) => resume(["xadd"], [])],
])("a lease that is %s has ended", (_, end) => {
  const witness = watching();

  end(witness);
  witness.script(6, "7", ["XADD", LOG]);

  expect(witness.lateCalls).toMatchObject([{ writes: [`xadd ${LOG}`] }]);
});
