import { type Scope, z } from "worldgate/adapter";
import { botId } from "./translate.js";
import type { Held } from "./wire.js";

const FULL_INVENTORY_LINE = /^\[Bot\] Inventory: \d+ items$/;
const NEW_CLOTHES_LINE = "[Bot] CallFunction: OnSetClothing";

/** By item id: whether it is worn, or null where nobody knows. */
const Outfit = z.record(z.string(), z.boolean().nullable());
export type Outfit = z.infer<typeof Outfit>;

/**
 * What one bot wears. Mori updates `is_active` only with a full inventory, so later changes are kept here.
 */
export class Wardrobe {
  /** How often the game has sent new clothes, which is its only answer to a change. */
  answers = 0;
  private readonly world: Scope;
  private readonly key: string;
  private changes: Outfit = {};

  constructor(world: Scope, botName: string) {
    this.world = world;
    this.key = `worn:${botId(botName)}`;
  }

  async restore(): Promise<void> {
    this.changes = (await this.world.storage.get(this.key, Outfit)) ?? {};
  }

  isWorn({ item_id: id, is_active: active }: Held): boolean | null {
    const changed = this.changes[id];
    return changed === undefined ? active : changed;
  }

  record(outfit: Outfit): Promise<void> {
    this.changes = { ...this.changes, ...outfit };
    return this.world.storage.set(this.key, this.changes);
  }

  onLine(line: string): void {
    if (line === NEW_CLOTHES_LINE) this.answers++;
    else if (FULL_INVENTORY_LINE.test(line)) this.keepOnly([]);
  }

  /** Forgets the recorded changes to items that are not in `inventory`. */
  keepOnly(inventory: Held[]): void {
    const known = Object.entries(this.changes);
    const kept = known.filter(([id]) => inventory.some(({ item_id }) => String(item_id) === id));
    if (kept.length === known.length) return;
    this.changes = Object.fromEntries(kept);
    this.record({}).catch((error: unknown) => this.world.log.warn("what is worn was not stored", { error }));
  }
}
