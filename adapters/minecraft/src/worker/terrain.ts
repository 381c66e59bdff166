import type { Bot } from "mineflayer";
import { Vec3 } from "vec3";
import type { Ground } from "worldgate/adapter";
import { cellIndex, GROUNDS, type Tiles, tileKey } from "../messages.js";
import { cellOf } from "./game.js";

/** Two chunks each way hold the 32 cells that a look can ask for. */
const REACH_CHUNKS = 2;
/** A longer fall hurts. */
const SAFE_DROP = 3;

type Matter = "air" | "solid" | "fence" | "water" | "harmful" | "door";

const BY_NAME: [RegExp, Matter][] = [
  [
    /^(flowing_)?lava$|^(soul_)?(camp)?fire$|^magma|^cactus$|^sweet_berry_bush$|^wither_rose$|^powder_snow$/,
    "harmful",
  ],
  [/^(flowing_)?water$|^bubble_column$|^kelp|seagrass$/, "water"],
  [/_door$|fence_gate$/, "door"],
  [/fence$|_wall$/, "fence"],
  [/carpet$|^snow$|^ladder$/, "air"],
];

/** What each block state is, for each version. There are some thirty thousand states at most. */
const matters = new Map<string, Matter[]>();

/** Gives a reader that makes no block objects, since a survey reads some 25,000 points. */
export function matterReader(bot: Bot): (point: Vec3) => Matter {
  const known = matters.get(bot.version) ?? [];
  matters.set(bot.version, known);
  const classify = (state: number): Matter => {
    const { name = "", boundingBox = "empty" } = bot.registry.blocksByStateId[state] ?? {};
    return (
      BY_NAME.find(([pattern]) => pattern.test(name))?.[1] ?? (boundingBox === "empty" ? "air" : "solid")
    );
  };
  return (point) => {
    const state = bot.world.getBlockStateId(point) ?? 0;
    known[state] ??= classify(state);
    return known[state];
  };
}

/** What someone would meet who walked into a column. `at(0)` is the block at their feet. */
function groundOf(at: (height: number) => Matter): Ground {
  const [feet, head] = [at(0), at(1)];
  if (feet === "harmful" || head === "harmful") return "hazard";
  if (feet === "door" || head === "door") return "restricted";
  if (head === "solid" || head === "fence" || feet === "fence") return "blocked";
  if (feet === "water" || head === "water") return "water";
  if (feet === "solid") return at(2) === "air" ? "open" : "blocked";
  for (let depth = 1; depth <= SAFE_DROP + 1; depth++) {
    const below = at(-depth);
    if (below === "water") return "water";
    if (below === "harmful") return "hazard";
    if (below !== "air") return "open";
  }
  return "hazard";
}

/** Keeps the ground around one player. A chunk is read again only when it or the player's height has changed. */
export class Surveyor {
  private readonly bot: Bot;
  private tiles: Tiles = new Map();
  private readonly stale = new Set<string>();
  private level: number | undefined;

  constructor(bot: Bot) {
    this.bot = bot;
    const spoil = ({ x, z }: Vec3): void => {
      if (this.tiles.has(tileKey(x, z))) this.stale.add(tileKey(x, z));
    };
    bot.on("blockUpdate", (_before, after) => after && spoil(after.position));
    bot.on("chunkColumnLoad", spoil);
  }

  /** The tiles, if they differ from the last that it gave. */
  update(): Tiles | undefined {
    const { bot } = this;
    const here = cellOf(bot.entity.position);
    // A jump is no change of height.
    const isJump = !bot.entity.onGround && Math.abs(here.y - (this.level ?? Infinity)) <= 2;
    const level = isJump ? (this.level ?? here.y) : here.y;
    const tiles: Tiles = new Map();
    let changed = false;
    for (let dx = -REACH_CHUNKS; dx <= REACH_CHUNKS; dx++) {
      for (let dz = -REACH_CHUNKS; dz <= REACH_CHUNKS; dz++) {
        const corner = new Vec3(((here.x >> 4) + dx) * 16, level, ((here.z >> 4) + dz) * 16);
        if (!bot.world.getColumnAt(corner)) continue;
        const key = tileKey(corner.x, corner.z);
        const kept = level === this.level && !this.stale.has(key) ? this.tiles.get(key) : undefined;
        changed ||= !kept;
        tiles.set(key, kept ?? this.survey(corner));
      }
    }
    changed ||= tiles.size !== this.tiles.size;
    this.tiles = tiles;
    this.level = level;
    this.stale.clear();
    return changed ? tiles : undefined;
  }

  private survey(corner: Vec3): Uint8Array {
    const matterAt = matterReader(this.bot);
    const tile = new Uint8Array(256);
    const point = corner.clone();
    for (let x = corner.x; x < corner.x + 16; x++) {
      for (let z = corner.z; z < corner.z + 16; z++) {
        const ground = groundOf((height) => matterAt(point.set(x, corner.y + height, z)));
        tile[cellIndex(x, z)] = GROUNDS.indexOf(ground);
      }
    }
    return tile;
  }
}
