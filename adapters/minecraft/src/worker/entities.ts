import type { Bot } from "mineflayer";
import type { EntityInput } from "worldgate/adapter";
import { type GameEntity, type Item, positionOf } from "./game.js";

const SIGHT_BLOCKS = 64;
const MAX_THINGS_SEEN = 100;
/** These come and go by the dozen, and nothing can be done with them. */
const FLEETING = /arrow|experience_orb|xporb|area_effect_cloud|falling_block|firework|marker|_display/i;

interface Differences {
  changed: EntityInput[];
  gone: string[];
}

const typeOf = ({ name = "unknown" }: GameEntity): string => name.toLowerCase();

/** A player's id is their name. Any other id has a hyphen, which no name can. */
export const idOf = (entity: GameEntity): string => entity.username ?? `${typeOf(entity)}-${entity.id}`;

export const isDrop = (entity: GameEntity): boolean => typeOf(entity) === "item";

export function isCreature(bot: Bot, entity: GameEntity): boolean {
  const { category = "", type = "" } = bot.registry.entitiesByName[entity.name ?? ""] ?? {};
  return /mobs$/i.test(category) || /^(animal|hostile|passive|ambient|water_creature)$/.test(type);
}

function droppedItem(entity: GameEntity): Item | null {
  try {
    return entity.getDroppedItem();
  } catch {
    // What it holds comes in a later packet, and from some servers never.
    return null;
  }
}

/** Name tags are left out, so that nobody can name a pig after a player. */
function describe(bot: Bot, entity: GameEntity): EntityInput {
  const [id, position] = [idOf(entity), positionOf(bot, entity)];
  if (entity.username !== undefined) return { id, kind: "person", type: "player", name: id, position };
  const type = typeOf(entity);
  if (isCreature(bot, entity))
    return { id, kind: "npc", type, position, props: { hostile: /hostile/i.test(entity.kind ?? "") } };
  const item = isDrop(entity) ? droppedItem(entity) : null;
  return { id, kind: "object", type, name: item?.name, position, props: item ? { count: item.count } : {} };
}

/** Every player that the client knows of, and the nearest other things, nearest first. */
export function seenBy(bot: Bot): GameEntity[] {
  const distance = ({ position }: GameEntity): number => position.distanceTo(bot.entity.position);
  let things = 0;
  return Object.values(bot.entities)
    .filter((entity) => entity !== bot.entity && entity.name && Number.isFinite(distance(entity)))
    .sort((a, b) => distance(a) - distance(b))
    .filter((entity) =>
      entity.type === "player"
        ? entity.username !== undefined
        : distance(entity) <= SIGHT_BLOCKS && !FLEETING.test(typeOf(entity)) && ++things <= MAX_THINGS_SEEN,
    );
}

/** Merges what the clients see into one picture, and gives only what differs from the last. */
export class Sightings {
  private readonly reported = new Map<string, string>();

  update(bots: Bot[]): Differences {
    // A client knows its own place best. For anything else, the first to see it is believed.
    const seen = new Map(bots.map((bot) => [bot.username, describe(bot, bot.entity)]));
    for (const bot of bots) {
      for (const entity of seenBy(bot))
        if (!seen.has(idOf(entity))) seen.set(idOf(entity), describe(bot, entity));
    }
    const gone = [...this.reported.keys()].filter((id) => !seen.has(id));
    for (const id of gone) this.reported.delete(id);
    return { changed: [...seen.values()].filter((entity) => this.note(entity)), gone };
  }

  updateOwn(bot: Bot): Differences {
    return { changed: [describe(bot, bot.entity)].filter((entity) => this.note(entity)), gone: [] };
  }

  /** Returns whether it is news. */
  private note(entity: EntityInput): boolean {
    const text = JSON.stringify(entity);
    if (this.reported.get(entity.id) === text) return false;
    this.reported.set(entity.id, text);
    return true;
  }
}
