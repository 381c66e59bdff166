import { describe, expect, test } from "vitest";
import { startRcSimulator } from "../../adapters/rc-together/simulator/index.js";
import { outcomeOf } from "../../adapters/spacemolt/test/support.js";
import { closing, heard, hears } from "../support/gateway.js";
import { rcSettings } from "../support/rc.js";
import { hasRedis } from "../support/redis.js";
import {
  avatarsAre,
  balanced,
  galaxy,
  LONG_LEASE,
  ownerFirst,
  PATIENT,
  startProcesses,
  via,
  worldsOn,
} from "./nodes.js";

/** Two processes. One runs `space`, where `scout` has said something that the game has yet to answer. */
async function midSpeech() {
  const { sim, me, logins, settings } = await galaxy();
  const { nodes } = await startProcesses(2, { leaseSeconds: 3, worlds: { space: settings } });
  const [owner, other] = await ownerFirst(nodes, "space");
  const scout = via(other, await other.admin.post("/v1/agents", { id: "scout" }));
  await scout.act("space", "join");
  const held = [];
  sim.intercept("spacemolt_social/chat", ({ proceed }) => held.push(proceed));
  const speaking = scout.request("POST", "/v1/worlds/space/speak", { text: "in flight" });
  await expect.poll(() => held).toHaveLength(1);
  const spoken = () =>
    sim.received
      .filter(({ command }) => command === "spacemolt_social/chat")
      .map(({ payload }) => payload.content);
  return { nodes, owner, other, scout, me, logins, speaking, answer: held[0], spoken };
}

describe.runIf(hasRedis())("nodes as processes", { timeout: 90_000 }, () => {
  test("after a kill the world is online elsewhere with its avatar, and the running action ends unknown once", async () => {
    const { owner, other, scout, logins, speaking, spoken } = await midSpeech();
    owner.child.kill("SIGKILL");
    const { status, body } = await speaking;
    expect([status, body.code]).toEqual([504, "outcome_unknown"]);
    await avatarsAre(scout, ["online"]);
    await balanced([other], { world: 1 });
    await scout.act("space", "speak", { text: "afterwards" });
    expect(await outcomeOf(scout, body.action)).toMatchObject({ status: "unknown" });
    expect(spoken()).toEqual(["in flight", "afterwards"]);
    expect(logins).toEqual(["free", "free"]);
  });

  test("a frozen node writes and does nothing when it wakes, honours a key revoked meanwhile, and rejoins", async () => {
    const { nodes, owner, other, scout, me, logins, speaking, answer, spoken } = await midSpeech();
    const revoked = via(owner, await other.admin.post("/v1/agents", { id: "revoked" }));
    owner.child.kill("SIGSTOP");
    // All of this waits in the frozen node's sockets.
    answer();
    me.client.send("too_late", {});
    const late = via(owner, scout).request("POST", "/v1/worlds/space/speak", { text: "to the sleeper" });
    const { action } = (await speaking).body;
    await avatarsAre(scout, ["online"]);
    await other.admin.post("/v1/agents/revoked/rotate");
    const stale = revoked.request("GET", "/v1/agents/revoked");

    owner.child.kill("SIGCONT");
    expect((await stale).status).toBeOneOf([401, 503]);
    const served = (await late).status === 200 ? ["to the sleeper"] : [];
    await balanced(nodes, { world: 1 });
    await via(owner, scout).act("space", "speak", { text: "afterwards" });
    expect((await revoked.request("GET", "/v1/me")).status).toBe(401);
    expect(await outcomeOf(scout, action)).toMatchObject({ status: "unknown" });
    expect(JSON.stringify(await scout.events("types=native"))).not.toContain("too_late");
    expect(spoken()).toEqual(["in flight", ...served, "afterwards"]);
    // A frozen process keeps its socket, which the game closes in favour of the new owner's. It never logs in again.
    expect(logins).toEqual(["free", "in use"]);
  });

  test("SIGHUP on every node changes worlds and bridges, and SIGTERM hands them over without waiting for the lease", async () => {
    const [same, changed, removed, added] = await Promise.all(
      [1, 2, 3, 4].map(async () => closing(await startRcSimulator())),
    );
    const ann = same.addPerson({ name: "Ann", x: 9, y: 9 });
    const { nodes, rewrite } = await startProcesses(2, {
      leaseSeconds: LONG_LEASE,
      worlds: { same: rcSettings(same), changed: rcSettings(changed), removed: rcSettings(removed) },
    });
    const scout = via(nodes[1], await nodes[0].admin.post("/v1/agents", { id: "scout" }));
    for (const world of ["same", "changed"]) await scout.act(world, "join");

    rewrite({
      worlds: {
        same: rcSettings(same),
        changed: rcSettings(changed, { maxTextLength: 300 }),
        added: rcSettings(added),
      },
      bridges: { link: { ends: [{ world: "same" }, { world: "added" }] } },
    });
    for (const node of nodes) node.child.kill("SIGHUP");
    for (const node of nodes) await expect.poll(() => node.stderr).toContain("reloaded the config");
    const online = async (live) => (await Promise.all(live.map(worldsOn))).flat().sort();
    await expect.poll(() => online(nodes)).toEqual(["added", "changed", "same"]);
    await expect
      .poll(() => [same, changed, removed, added].map((sim) => sim.subscribers()))
      .toEqual([1, 1, 0, 1]);
    for (const node of nodes) {
      expect((await node.admin.get("/v1/worlds/changed")).limits.text.max).toBe(300);
      expect((await node.admin.request("GET", "/v1/worlds/removed")).status).toBe(404);
    }
    await expect.poll(() => [same.bots().length, added.bots().length]).toEqual([2, 1]);

    nodes[0].child.kill("SIGTERM");
    expect(await nodes[0].exited).toBe(0);
    await expect.poll(() => online([nodes[1]]), PATIENT).toEqual(["added", "changed", "same"]);
    await avatarsAre(scout, ["online", "online"]);
    same.say(ann, "hello");
    await hears(nodes[1].admin, "[Ann @ same] hello");
    expect(await heard(nodes[1].admin)).toEqual(["hello", "[Ann @ same] hello"]);
  });
});
