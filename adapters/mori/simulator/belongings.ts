import { pushBounded } from "../../simulation/bounded.js";
import { CLOTHING, DIAMOND_LOCK, GEMS, itemOf, WORLD_LOCK } from "./items.js";
import type { Land, Spot } from "./land.js";

const MAX_OBJECTS = 200;
const MAX_STACK = 200;
const TILE_PIXELS = 32;

export interface Slot {
  item_id: number;
  amount: number;
  is_active: boolean;
  action_type: number;
}

interface Carrier {
  readonly land: Land;
  readonly position: Spot;
  emit(event: string, data: object): void;
  log(message: string): void;
}

function slotOf(id: number, amount: number): Slot {
  return { item_id: id, amount, is_active: false, action_type: itemOf(id)?.action_type ?? 0 };
}

/** What one bot carries and wears, and how it collects. */
export class Belongings {
  /** The inventory as Mori shows it: `is_active` changes only with a full inventory. */
  inventory: Slot[] = [slotOf(2, 20), slotOf(48, 1)];
  size = 16;
  gems = 7;
  /** What the game has the bot wearing, by `clothing_type`. */
  readonly worn = new Map<number, number>();
  /** False for a game that ignores a change of clothes. */
  canDress = true;
  autoCollect = true;
  collectConfig: { radius_tiles: number; blacklist: number[] } = { radius_tiles: 3, blacklist: [] };
  private readonly carrier: Carrier;

  constructor(carrier: Carrier) {
    this.carrier = carrier;
  }

  /** Receives a full inventory, which the game sends at login but not after a change of clothes. */
  receiveFullInventory(): void {
    for (const slot of this.inventory) slot.is_active = [...this.worn.values()].includes(slot.item_id);
    this.carrier.log(`[Bot] Inventory: ${this.inventory.length} items`);
    this.announce();
  }

  /** Adds items, or takes them away if `amount` is negative. */
  add(id: number, amount: number): void {
    const slot = this.find(id);
    if (slot) slot.amount = Math.min(MAX_STACK, slot.amount + amount);
    else this.inventory.push(slotOf(id, amount));
    this.inventory = this.inventory.filter((held) => held.amount > 0);
    for (const [part, item] of this.worn) if (!this.find(item)) this.worn.delete(part);
    this.announce();
  }

  /** Handles both `wear` and `unwear`. It toggles clothing, and uses any other item. */
  activate(id: number): void {
    const item = itemOf(id);
    if (!item || !this.find(id)) return;
    if (id === DIAMOND_LOCK) {
      this.add(id, -1);
      this.add(WORLD_LOCK, 100);
    } else if (item.action_type === CLOTHING && this.canDress) {
      if (this.worn.get(item.clothing_type) === id) this.worn.delete(item.clothing_type);
      else this.worn.set(item.clothing_type, id);
      this.carrier.log("[Bot] CallFunction: OnEquipNewItem");
      this.carrier.log("[Bot] CallFunction: OnSetClothing");
    }
  }

  part(how: "drop" | "trash", id: number, count: number): void {
    if (count === 0 || count > (this.find(id)?.amount ?? 0)) return;
    this.add(id, -count);
    if (how === "trash") return;
    const { land, position } = this.carrier;
    const spot = { x: position.x * TILE_PIXELS + 8, y: position.y * TILE_PIXELS + 8 };
    pushBounded(land.objects, { uid: ++land.lastObjectUid, item_id: id, count, ...spot }, MAX_OBJECTS);
    land.emit("objects");
  }

  /** One round of auto-collect. With every slot taken, Mori skips even gems. */
  collect(): void {
    if (!this.autoCollect || this.inventory.length >= this.size) return;
    const { land, position } = this.carrier;
    const { radius_tiles: radius, blacklist } = this.collectConfig;
    for (const object of [...land.objects]) {
      const { item_id: id, count } = object;
      const at = { x: object.x / TILE_PIXELS, y: object.y / TILE_PIXELS };
      const distance = Math.max(Math.abs(at.x - position.x), Math.abs(at.y - position.y));
      if (distance > radius || blacklist.includes(id) || (this.find(id)?.amount ?? 0) >= MAX_STACK) continue;
      if (!land.connects(position, at)) continue;
      land.objects.splice(land.objects.indexOf(object), 1);
      land.emit("objects");
      if (id === GEMS) this.addGems(count);
      else this.add(id, count);
    }
  }

  addGems(count: number): void {
    this.gems += count;
    this.carrier.emit("BotGems", { gems: this.gems });
  }

  private find(id: number): Slot | undefined {
    return this.inventory.find(({ item_id }) => item_id === id);
  }

  private announce(): void {
    this.carrier.emit("InventoryUpdate", {
      gems: this.gems,
      inventory_size: this.size,
      items: this.inventory,
    });
  }
}
