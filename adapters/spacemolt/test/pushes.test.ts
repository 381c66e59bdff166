import { describe, expect, test } from "vitest";
import { PUSHES } from "../pushes.js";
import { hasData, pushSchemaNames, samplePush, upstreamChecks } from "./schemas.js";
import { joined } from "./support.js";

describe.skipIf(!hasData)("the game's push types", () => {
  test("each has a place", () => {
    const types = Object.keys(pushSchemaNames());
    expect(types.length).toBeGreaterThanOrEqual(39);
    expect(types.filter((type) => !PUSHES.has(type))).toEqual([]);
  });

  test("each one placed as a notice gives one, no other does, and all stay native events", async () => {
    const { me, scout, notices, caughtUp } = await joined();
    const job = { job_id: "j", mode: "craft", recipe: "steel", venue: "Mill", storage: "station" };
    const counts = { deposited: [], escrowed_credits: 0, runs_done: 1, runs_remaining: 0 };
    const aboutMe = {
      battle_started: { participants: [{ player_id: me.id, username: "Scout", side_id: 0, zone: "outer" }] },
      battle_joined: { player_id: me.id },
      battle_left: { player_id: me.id },
      battle_damage: { target_id: me.id },
      base_destroyed: { owner_id: me.id },
      crafting_update: { jobs: [{ ...job, ...counts, completed: true }] },
      ranch_poached: { message: "Poached" },
    };
    const check = upstreamChecks();
    const send = (type) => {
      const payload = { ...samplePush(type), ...aboutMe[type] };
      expect(check.push({ type, payload })).toEqual([]);
      me.client.send(type, payload);
    };
    const types = Object.keys(pushSchemaNames()).filter((type) => PUSHES.get(type).place !== "state");
    for (const type of types) {
      send(["battle_left", "battle_ended"].includes(type) ? "battle_update" : "battle_ended");
      await caughtUp();
      const before = (await notices()).length;
      send(type);
      await caughtUp();
      const told = async () => (await notices()).slice(before);
      await expect.poll(told, { message: type }).toHaveLength(PUSHES.get(type).place === "notice" ? 1 : 0);
      for (const { text } of await told()) expect(text).not.toMatch(/undefined|\[object/);
    }
    const natives = (await scout.events("types=native")).map(({ data }) => data.name);
    expect(natives).toEqual(expect.arrayContaining(types));
  }, 60_000);
});
