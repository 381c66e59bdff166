import type { Body, Entity, EntityInput, Position } from "worldgate/adapter";
import type { Dropped, Player, State } from "./wire.js";

/** The `world_name` of the world menu. */
export const MENU = "EXIT";

const TILE_PIXELS = 32;
const CHAT = /^CP:[^_\s]*_PL:[^_\s]*_OID:\S*?_CT:\[(W|MSG)\]_ ([^\n]*)$/;
const PUBLIC_BODY = /^<([^<>]+)> (.*)$/s;
const PRIVATE_BODY = /^>> from \((.+?)\)(?: in \[[^\]]*\])? > (.*)$/s;

export interface Chat {
  name: string;
  text: string;
  direct: boolean;
}

export function stripColours(text: string): string {
  return text.replace(/`.?/gsu, "");
}

export function sameName(a: string | undefined, b: string): boolean {
  return a?.toLowerCase() === b.toLowerCase();
}

export function botId(name: string): string {
  return `bot:${name.toLowerCase()}`;
}

/** Parses a chat line. Other console lines give undefined: they may hold the game account's token. */
export function parseChat(line: string): Chat | undefined {
  const [, channel, body = ""] = CHAT.exec(stripColours(line)) ?? [];
  const direct = channel === "MSG";
  const [, name, text] = (direct ? PRIVATE_BODY : PUBLIC_BODY).exec(body) ?? [];
  return name && text?.trim() ? { name, text, direct } : undefined;
}

export function tileAt(area: string, x: number, y: number): Position {
  return { area, x: Math.floor(x), y: Math.floor(y) };
}

/** `isAvatar` recognises our own agents' bots, which get the same id in every view. */
export function playerEntity(area: string, player: Player, isAvatar: (id: string) => boolean): EntityInput {
  const name = stripColours(player.name);
  const ours = isAvatar(botId(name));
  return {
    id: ours ? botId(name) : `${area}:${player.net_id}`,
    kind: ours ? "bot" : "person",
    type: "player",
    name,
    position: tileAt(area, player.pos_x, player.pos_y),
    props: player.country ? { country: stripColours(player.country) } : {},
  };
}

export function tileOf({ x, y }: Dropped): { x: number; y: number } {
  return { x: Math.floor(x / TILE_PIXELS), y: Math.floor(y / TILE_PIXELS) };
}

export function droppedEntity(area: string, dropped: Dropped, name: string | undefined): EntityInput {
  return {
    id: `${area}:item:${dropped.uid}`,
    kind: "object",
    type: "item",
    name,
    position: { area, ...tileOf(dropped) },
    props: { item: dropped.item_id, count: dropped.count },
  };
}

/** Describes a dropped pile: its size, and the item id that commands take. */
export function textOf({ type, props }: Entity): string | undefined {
  return type === "item" ? `${props.count} of item ${props.item}, which pick_up takes` : undefined;
}

export function bodyOf(state: State, itemNames: Record<string, string>): Body {
  const { gems, track_info: account, inventory, inventory_size: slots } = state;
  return {
    vitals: {
      ...(gems !== undefined && { money: { value: gems } }),
      // Mori gives 0 when the game has left the level out.
      ...(account && account.level > 0 && { level: { value: account.level } }),
      ...(slots !== undefined && { slots: { value: inventory.length, max: slots } }),
    },
    inventory: inventory.map(({ item_id: id, amount }) => ({
      item: String(id),
      name: itemNames[id],
      count: amount,
    })),
    conditions: [
      ...(state.world_name === MENU ? ["at_world_menu"] : []),
      ...(state.auto_collect ? ["auto_collect"] : []),
    ],
  };
}
