import { randomUUID } from "node:crypto";
import type { Fight, Player } from "./records.js";
import { type Fields, Refusal } from "./rules.js";
import type { World } from "./world.js";

const TICKS_TO_FLEE = 3;

function rosterOf({ id, fighters }: Fight): Fields {
  return {
    battle_id: id,
    sides: fighters.map((_, side_id) => ({ side_id, player_count: 1 })),
    participants: fighters.map(({ id, username }, side_id) => ({
      player_id: id,
      username,
      side_id,
      zone: "outer",
    })),
  };
}

function tellSystem(world: World, { system }: Fight, type: string, payload: Fields): void {
  for (const player of world.players.values())
    if (player.system === system) player.client?.send(type, payload);
}

/** Starts a duel, which the whole system hears of. Nobody fires until `World.hit` is called. */
export function startFight(world: World, attacker: Player, target: Player): Fight {
  const fight = {
    id: randomUUID(),
    system: target.system,
    fighters: [attacker, target],
    since: world.clock.tick,
  };
  for (const player of fight.fighters) {
    Object.assign(player, { fight, stance: "fire" });
    if (!player.transit) player.pending?.interrupt();
  }
  tellSystem(world, fight, "battle_started", { ...rosterOf(fight), system_id: fight.system.system_id });
  return fight;
}

/** What the game sends each fighter on every tick. */
export function reportFight({ clock }: World, fight: Fight): void {
  for (const [your_side_id, { client, stance }] of fight.fighters.entries()) {
    const own = { your_side_id, your_stance: stance, your_zone: "outer", auto_pilot: false };
    client?.send("battle_update", { ...rosterOf(fight), ...own, tick: clock.tick });
  }
}

/** The whole system hears of the end too, and the game need not say who took part. */
export function endFight(world: World, fight: Fight): void {
  for (const player of fight.fighters) player.fight = undefined;
  tellSystem(world, fight, "battle_ended", {
    battle_id: fight.id,
    duration: world.clock.tick - fight.since,
    reason: "stalemate",
    winning_side: -1,
    ships_destroyed: 0,
    total_damage: 0,
  });
}

export function setStance(world: World, player: Player, { id: stance }: { id: string }): Fields {
  const { fight, id, username } = player;
  if (!fight) throw new Refusal("not_in_battle", "You are in no battle");
  if (stance === "flee" && player.stance !== "flee") {
    world.clock.after(TICKS_TO_FLEE, () => {
      if (player.fight !== fight || player.stance !== "flee") return;
      for (const { client } of fight.fighters)
        client?.send("battle_left", { player_id: id, username, reason: "fled" });
      endFight(world, fight);
    });
  }
  player.stance = stance;
  return { action: "stance", battle_id: fight.id, stance, message: `Your stance is now ${stance}` };
}
