import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { available, dataFile } from "../../../test/support/needs.js";
import { openApiChecks } from "./openapi.js";
import { at, FAST, NO_POLLS, setUp } from "./support.js";
import { tour } from "./tour.js";

const load = (name) => JSON.parse(readFileSync(dataFile(`artifacts/${name}.json`), "utf8"));

function onRealMap(start, { gold = 0, ...items }) {
  return setUp({
    simulator: { map: load("maps"), items: load("items") },
    settings: NO_POLLS,
    prepare({ realm, hero }) {
      hero.at = realm.map.find(({ map_id }) => map_id === start);
      hero.gold = gold;
      for (const [code, quantity] of Object.entries(items)) hero.bag.set(code, quantity);
    },
  });
}

describe.runIf(available("../shared/data", existsSync(dataFile("artifacts/openapi.json"))))(
  "upstream data",
  () => {
    test("the adapter's requests and the simulator's replies fit the OpenAPI document", async () => {
      const check = openApiChecks(load("openapi"));
      const replies = [];
      const world = await setUp({
        simulator: { onReply: (reply) => replies.push(reply) },
        settings: NO_POLLS,
        prepare({ realm, hero, tile }) {
          hero.account.achievements.add("islander");
          realm.startEvent("fair", tile(2, 0), { content: { type: "npc", code: "juggler" } });
        },
      });
      await tour(world);
      for (const name of ["gather", "fight", "task_complete"]) await world.attempt(`commands/${name}`);
      expect(replies.at(-1).status).toBe(598);
      expect(world.server.requests.flatMap(check.request)).toEqual([]);
      expect(replies.flatMap(check.reply)).toEqual([]);

      const used = new Set(
        world.sent(/^POST/).map(({ path }) => path.split("/action/")[1].replace("p1", "{id}")),
      );
      const documented = Object.keys(load("openapi").paths).flatMap(
        (path) => path.split("/action/")[1] ?? [],
      );
      expect([...used].sort()).toEqual(documented.sort());

      // The checks can fail.
      const [equip] = world.sent(/\/equip$/);
      for (const wrong of [
        { ...equip, body: '{"code":"ash_club","slot":"weapon"}' },
        { ...equip, body: "[]" },
        { ...equip, headers: {} },
        { ...equip, path: "/my/Scout/action/grandexchange/create-sell-order" },
        { method: "GET", path: "/characters/active", query: { size: "101" } },
      ]) {
        expect(check.request(wrong)).toHaveLength(1);
      }
      expect(check.reply({ ...replies[0], body: { data: {} } })).toHaveLength(1);
    });

    test("captured replies are understood", async () => {
      const { server, gateway, look, online, realm, hero, run, move } = await onRealMap(271, {});
      const { data: captured } = load("character-v9");
      await gateway.stop();
      hero.name = captured.name;
      Object.assign(hero.account, { name: captured.account });
      server.failNext("GET /", { status: 200, body: load("status-v8") });
      server.failNext("/my/characters", { status: 200, body: { data: [captured] } });
      const accounts = { scout: { token: hero.account.token, character: captured.name } };
      const mmo = { adapter: "artifacts", url: server.url, rateScale: FAST, ...NO_POLLS, accounts };
      await gateway.restart({ worlds: { mmo } });
      await online();

      const picture = await look();
      expect(picture.self).toMatchObject({ id: "Hero1", position: at(-3, -3) });
      expect(picture.self.props).toEqual({
        ...{ level: 20, hp: 470, max_hp: 470, gold: 114, task: "gudgeon 222/386" },
        inventory: { raw_porkchop: 13, pig_skin: 2 },
      });
      expect(JSON.stringify(picture).length).toBeLessThan(8192);
      expect(realm.map).toHaveLength(1428);
      expect((await gateway.admin.get("/v1/worlds/mmo")).skippedFrames).toBe(0);
      expect((await run("item", { code: "egg" })).name).toBe("Egg");
      expect((await run("items")).total).toBe(522);
      expect((await move({ entity: "bank" }, { dryRun: true })).route.legs.at(-1).to).toEqual(at(4, 1));
    });

    test.each([
      [334, at(5, -4, "underground"), {}, 35, [134]],
      [271, at(9, 8, "underground"), { lich_tomb_key: 1 }, 90, [656]],
      [271, at(-3, 19, "interior"), { gold: 1000, sandwhisper_key: 1 }, 115, [1336, 1233]],
    ])("from tile %i to %o holding %o takes %i s", async (start, goal, held, seconds, landings) => {
      const { move, where, hero, realm } = await onRealMap(start, held);
      const { route } = await move(goal, { dryRun: true });
      expect([route.seconds, route.costs]).toEqual([seconds, held]);
      const transitions = route.legs.filter(({ kind }) => kind === "transition");
      expect(transitions.map(({ to }) => realm.tile({ ...to, layer: to.area }).map_id)).toEqual(landings);

      let charged = 0;
      realm.publish = (_type, entry) => (charged += entry.cooldown);
      expect(await move(goal, { spend: true })).toEqual({ position: goal, confirmed: true });
      expect([where(), charged, hero.gold, hero.bag.size]).toEqual([goal, seconds, 0, 0]);
    });

    test("the restricted area is out of reach with 4999 gold, and is left by transition with 5000", async () => {
      const { attempt, move, hero, where, sent } = await onRealMap(271, { gold: 4999 });
      expect(await attempt("move", { to: at(-4, 10), spend: true })).toMatchObject({
        code: "unreachable",
        detail: expect.stringContaining("5000 gold (you carry 4999)"),
      });
      expect(sent(/^POST/)).toEqual([]);
      hero.gold = 5000;
      await move(at(-4, 10), { spend: true });
      await move(at(0, 0));
      expect([where(), hero.gold, sent(/transition/).length]).toEqual([at(0, 0), 0, 2]);
    });

    test("a standard tile's conditions hold", async () => {
      const { attempt } = await onRealMap(1336, {});
      expect((await attempt("move", { to: at(-2, 19) })).detail).toContain("achievement secure_the_island");
    });
  },
);
