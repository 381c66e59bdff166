import { describe, expect, test } from "vitest";
import { replayRecording } from "../../src/testing/index.js";
import { closing, testGateway } from "../support/gateway.js";
import { ADAPTERS, runDoctor, simulated } from "./support.js";

function secretsIn(value, field = "") {
  if (typeof value === "string") return /secret|password|token/i.test(field) ? [value] : [];
  return Object.entries(value ?? {}).flatMap(([key, item]) => secretsIn(item, key));
}

describe.each(ADAPTERS)("the doctor in %s", (name) => {
  test("acts, and its recording holds no secret or speech and replays to the same outcomes", async () => {
    const world = await simulated(name);
    const { troubles, passed, file, recording } = await runDoctor(world, { act: true });
    expect(troubles).toEqual([]);
    const steps = ["join", "move", ...(name === "artifacts" ? [] : ["speak"]), "read", "leave", "fields"];
    expect(passed).toEqual(expect.arrayContaining(steps));
    for (const hidden of [...secretsIn(world.entry), "connection test", "connection+test", "127.0.0.1"])
      expect(recording).not.toContain(hidden);

    const replay = closing(await replayRecording({ adapter: world.adapter, file }));
    expect(replay).toMatchObject({ skippedFrames: 0, missed: [], unexpected: [] });
    expect(replay.steps.length).toBeGreaterThan(2);
    expect(replay.steps.map(({ replayed }) => replayed)).toEqual(
      replay.steps.map(({ recorded }) => recorded),
    );
  });

  test("leaves a running gateway's avatar alone, reading or acting", async () => {
    const world = await simulated(name, ["scout"]);
    const gateway = await testGateway([world.adapter], { worlds: { w: world.entry } });
    const scout = await gateway.agent("scout", { name: "Doctor" });
    await scout.act("w", "join");
    const { cursor, self } = await scout.get("/v1/worlds/w/look");
    const config = { data: gateway.dataDir };

    const reading = await runDoctor(world, { config });
    expect(reading.troubles).toEqual([]);
    // SpaceMolt cannot try a password without ending the account's session.
    if (name === "spacemolt")
      expect(reading.findings).toContainEqual(
        expect.objectContaining({ step: "account", verdict: "skipped" }),
      );
    else expect(reading.passed).toContain(world.entry.accounts ? "account" : "connect");
    const { troubles, passed } = await runDoctor(world, { config, act: true });
    if (passed.includes("join")) expect(troubles).toEqual([]);
    else
      expect(troubles).toMatchObject([
        { step: "join", detail: expect.stringContaining('"scout" is joined') },
      ]);

    if (name !== "artifacts")
      expect(await scout.act("w", "speak", { text: "Still here" })).toMatchObject({ status: "done" });
    expect(await scout.events("types=avatar.status,world.status", cursor)).toEqual([]);
    expect((await scout.get("/v1/worlds/w/look")).self).toMatchObject({
      id: self.id,
      position: self.position,
    });
  });
});
