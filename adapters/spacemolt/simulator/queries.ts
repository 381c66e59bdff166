import { z } from "zod";
import { worldNow } from "../../simulation/clock.js";
import { setStance } from "./combat.js";
import type { Player } from "./records.js";
import { type Fields, Refusal } from "./rules.js";
import { cloakedNear, historyEntryOf, mapEntryOf, statusOf, visibleTo, whereabouts } from "./shapes.js";
import type { World } from "./world.js";

const MAX_CHAT_BYTES = 500;

export interface Operation<Result> {
  summary: string;
  input: z.ZodType;
  run(world: World, player: Player, payload: unknown): Result;
}

export function operation<Shape extends z.ZodRawShape, Result>(
  summary: string,
  shape: Shape,
  run: (world: World, player: Player, input: z.infer<z.ZodObject<Shape>>) => Result,
): Operation<Result> {
  const input = z.object(shape);
  return { summary, input, run: (world, player, payload) => run(world, player, input.parse(payload)) };
}

function findRoute({ galaxy }: World, player: Player, { id }: { id: string }): Fields {
  const target = galaxy.locate(id);
  if (!target) throw new Refusal("unknown_system", "No system, place or base has that id");
  const way = galaxy.route(player.system, target.system) ?? [];
  const jumps = Math.max(0, way.length - 1);
  return {
    found: way.length > 0,
    message: way.length > 0 ? `${jumps} jumps` : "No lanes lead there",
    route: way.map(({ system_id, name, toll }, index) => ({
      system_id,
      name,
      jumps: index,
      ...(way[index - 1]?.wormhole === system_id && {
        via_wormhole: true,
        entrance_poi: way[index - 1]?.star.id,
      }),
      ...(index > 0 && toll && { via_gate: true, gate_toll: toll }),
    })),
    total_jumps: jumps,
    target_system: target.system.system_id,
    target_poi: target.place?.id,
    fuel_per_jump: player.speed,
    estimated_fuel: jumps * player.speed,
    fuel_available: player.fuel,
    cargo_used: player.ore,
  };
}

function describeSystem(world: World, player: Player): Fields {
  const { transit, system } = player;
  if (!transit)
    return { action: "get_system", kind: "normal", security_status: "Calm", ...whereabouts(world, player) };
  return {
    action: "get_system",
    kind: "transit",
    in_transit: true,
    transit_type: transit.type,
    from_system: system.system_id,
    to_system: transit.system.system_id,
    ticks_remaining: transit.arrivalTick - world.clock.tick,
    message: "In transit",
  };
}

/** The commands that are answered at once, by `tool/action`. */
export const QUERIES: Record<string, Operation<Fields>> = {
  "spacemolt/get_status": operation("Your player, ship, cargo and location", {}, statusOf),
  "spacemolt/get_system": operation("The places and lanes of this system", {}, describeSystem),
  "spacemolt/find_route": operation("Plan a route to a system, place or base", { id: z.string() }, findRoute),
  "spacemolt/get_map": operation("Every system of the galaxy", {}, ({ galaxy }) => ({
    systems: [...galaxy.systems.values()].map(mapEntryOf),
    total_count: galaxy.systems.size,
  })),
  "spacemolt/search_systems": operation(
    "Find systems by name",
    { text: z.string() },
    ({ galaxy }, _player, { text }) => {
      const found = [...galaxy.systems.values()].filter(({ name }) =>
        name.toLowerCase().includes(text.toLowerCase()),
      );
      const systems = found.slice(0, 20).map(mapEntryOf);
      return { message: `${found.length} found`, query: text, systems, total_found: found.length };
    },
  ),
  "spacemolt/subscribe_observation": operation(
    "Watch who comes and goes here",
    { active_scan: z.boolean().optional() },
    (world, player, { active_scan = false }) => {
      if (player.transit) throw new Refusal("in_transit", "There is nothing to watch in transit");
      if (active_scan && player.docked) throw new Refusal("docked", "A docked ship cannot scan");
      Object.assign(player, { subscribed: true, scanning: active_scan });
      const cloaked = cloakedNear(world, player);
      return {
        action: "subscribe_observation",
        poi_id: player.place.id,
        system_id: player.system.system_id,
        nearby: visibleTo(world, player),
        system_agents: [],
        unknown_signature: cloaked.length > 0,
        active_scan,
        cloaked_contacts: active_scan ? cloaked : undefined,
      };
    },
  ),
  "spacemolt/unsubscribe_observation": operation("Stop watching", {}, (_world, player) => {
    player.subscribed = false;
    return { action: "unsubscribe_observation", message: "No longer watching" };
  }),
  "spacemolt_battle/stance": operation(
    "Set your stance in a battle",
    { id: z.enum(["fire", "evade", "brace", "flee"]) },
    setStance,
  ),
  "spacemolt_social/get_chat_history": operation(
    "Earlier chat, newest first",
    { target: z.enum(["system", "local", "private"]), limit: z.int().min(1).max(100).optional() },
    (world, player, { target, limit = 50 }) => {
      const scope = target === "local" ? "place" : "system";
      const said = world.messages.filter(
        (each) =>
          each.channel === target &&
          (target === "private" ? each.recipients.includes(player) : each[scope] === player[scope]),
      );
      if (target === "private") player.unread = 0;
      const messages = said.slice(-limit).reverse().map(historyEntryOf);
      return { channel: target, messages, total_count: messages.length, has_more: said.length > limit };
    },
  ),
  "spacemolt_social/chat": operation(
    "Send a chat message",
    {
      target: z.enum(["system", "local", "faction", "private"]),
      content: z.string().min(1),
      target_id: z.string().optional(),
    },
    (world, player, { target, content, target_id = "" }) => {
      if (Buffer.byteLength(content) > MAX_CHAT_BYTES)
        throw new Refusal("invalid_payload", "The message is too long");
      if (target === "faction" && !player.faction) throw new Refusal("no_faction", "You are in no faction");
      const recipient = target === "private" ? world.find(target_id) : undefined;
      if (target === "private" && !recipient) throw new Refusal("invalid_target", "There is no such player");
      player.meter.count("chats");
      world.say(player, content, target, recipient);
      return {
        channel: target,
        message: "Sent",
        sent_at: Math.floor(worldNow() / 1000),
        warning: world.chatWarning,
      };
    },
  ),
};
