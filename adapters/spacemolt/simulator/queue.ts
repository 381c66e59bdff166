import type { Effect } from "./mutations.js";
import type { Player } from "./records.js";
import { type Fields, Refusal } from "./rules.js";
import { statusOf } from "./shapes.js";
import type { World } from "./world.js";

/** Takes a player's one mutation. `reply` gets the ack now, and the outcome on a later tick. */
export function enqueue(
  world: World,
  player: Player,
  command: string,
  run: () => Effect,
  reply: (type: string, payload: Fields) => void,
): void {
  const { clock } = world;
  if (player.transit) throw new Refusal("in_transit", "The ship is in transit");
  if (player.pending) throw new Refusal("action_pending", `"${player.pending.command}" is still queued`);
  player.meter.count("mutations");
  const interrupt = (): void => {
    player.pending = undefined;
    reply("error", { code: "combat_interrupt", message: "A battle began before your action could run" });
  };
  const pending = { command, interrupt };
  player.pending = pending;
  reply("result", { result: "Queued", structuredContent: { pending: true, command, message: "Queued" } });

  const later = (ticks: number, step: () => void): void =>
    clock.after(ticks, () => player.pending === pending && step());

  const finish = ({ sections, details }: Effect): void => {
    player.pending = undefined;
    const changed = Object.entries(statusOf(world, player)).filter(([name]) => sections.includes(name));
    reply("action_result", {
      command,
      tick: clock.tick,
      result: { ...Object.fromEntries(changed), details },
    });
  };

  const begin = (effect: Effect): void => {
    if (!effect.flight) return void finish(effect);
    const { type, system, place, ticks } = effect.flight;
    const arrivalTick = clock.tick + ticks;
    world.withdraw(player);
    player.transit = { type, system, place, arrivalTick };
    player.client?.send("ok", {
      action: type,
      destination: type === "jump" ? system.system_id : place.id,
      arrival_tick: arrivalTick,
    });
    later(ticks, () => {
      world.land(player, system, place);
      finish(effect);
    });
    world.emit("departed", player);
  };

  later(1, () => {
    try {
      begin(run());
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      player.pending = undefined;
      reply("action_error", { command, tick: clock.tick, ...error.payload });
    }
  });
}
