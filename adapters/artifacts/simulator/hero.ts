import { randomBytes } from "node:crypto";
import { type Json, type Place, type Rule, refuse, type Stack } from "./types.js";

export const SLOTS = [
  ..."weapon rune shield helmet body_armor leg_armor boots ring1 ring2 amulet".split(" "),
  ..."artifact1 artifact2 artifact3 utility1 utility2 bag".split(" "),
];
export const MAX_HP = 120;

const INVENTORY_ROWS = 20;
const MAX_ITEMS = 100;
const SKILLS = "mining woodcutting fishing weaponcrafting gearcrafting jewelrycrafting cooking alchemy";
const ELEMENTS = ["fire", "earth", "water", "air"];

const FIXED_STATS = Object.fromEntries([
  ...SKILLS.split(" ").flatMap((skill) => [
    [`${skill}_level`, 1],
    [`${skill}_xp`, 0],
    [`${skill}_max_xp`, 150],
  ]),
  ...["attack", "dmg", "res"].flatMap((stat) => ELEMENTS.map((element) => [`${stat}_${element}`, 0])),
  ..."speed haste critical_strike wisdom prospecting initiative threat dmg"
    .split(" ")
    .map((stat) => [stat, 0]),
]);

/** Items by code. */
class Pile extends Map<string, number> {
  count(code: string): number {
    return this.get(code) ?? 0;
  }

  get stacks(): Stack[] {
    return [...this].map(([code, quantity]) => ({ code, quantity }));
  }

  add(stacks: Stack[]): void {
    for (const { code, quantity } of stacks) this.set(code, this.count(code) + quantity);
  }

  require(stacks: Stack[]): void {
    const wanted = new Pile();
    wanted.add(stacks);
    for (const [code, quantity] of wanted)
      if (this.count(code) < quantity) refuse(478, "Missing required items.");
  }

  /** Removes all of the stacks, or throws and removes none. */
  remove(stacks: Stack[]): void {
    this.require(stacks);
    for (const { code, quantity } of stacks) {
      if (this.count(code) === quantity) this.delete(code);
      else this.set(code, this.count(code) - quantity);
    }
  }
}

export class Account {
  readonly name: string;
  token = randomBytes(18).toString("base64url");
  member = true;
  readonly achievements = new Set<string>();
  readonly bank = { gold: 0, expansions: 0, items: new Pile() };
  readonly pending = new Map<string, Stack>();

  constructor(name: string) {
    this.name = name;
  }
}

export class Hero {
  name: string;
  readonly account: Account;
  at: Place;
  skin = "men1";
  level = 1;
  xp = 0;
  hp = MAX_HP;
  gold = 100;
  readonly bag = new Pile();
  readonly worn = new Map<string, Stack>();
  effects: { code: string; value: number }[] = [];
  task: { code: string; type: string; progress: number; total: number } | undefined;
  cooldown = { seconds: 0, endsAt: 0 };

  constructor(name: string, account: Account, at: Place) {
    this.name = name;
    this.account = account;
    this.at = at;
  }

  requireRoom(stacks: Stack[]): void {
    const all = [...this.bag.stacks, ...stacks];
    const rows = new Set(all.map(({ code }) => code)).size;
    if (rows > INVENTORY_ROWS || all.reduce((sum, { quantity }) => sum + quantity, 0) > MAX_ITEMS) {
      refuse(497, "The character's inventory is full.");
    }
  }

  receive(stacks: Stack[]): void {
    this.requireRoom(stacks);
    this.bag.add(stacks);
  }

  pay(gold: number): void {
    if (this.gold < gold) refuse(492, "The character does not have enough gold.");
    this.gold -= gold;
  }

  meets({ code, operator, value }: Rule): boolean {
    if (operator === "achievement_unlocked") return this.account.achievements.has(code);
    if (operator === "cost") return (code === "gold" ? this.gold : this.bag.count(code)) >= value;
    if (operator === "has_item") {
      return (
        this.bag.count(code) + [...this.worn.values()].filter((item) => item.code === code).length >= value
      );
    }
    const stat = Number(this.sheet()[code]);
    return { eq: stat === value, ne: stat !== value, gt: stat > value, lt: stat < value }[operator] ?? false;
  }

  glimpse(): Json {
    const { map_id, layer, x, y } = this.at;
    return { name: this.name, account: this.account.name, skin: this.skin, map_id, layer, x, y };
  }

  sheet(): Json {
    const { level, xp, hp, gold, task, cooldown } = this;
    const { stacks } = this.bag;
    return {
      ...FIXED_STATS,
      ...this.glimpse(),
      ...{ level, xp, max_xp: 150, hp, max_hp: MAX_HP, gold, effects: this.effects },
      cooldown: cooldown.seconds,
      cooldown_expiration: new Date(cooldown.endsAt).toISOString(),
      ...Object.fromEntries(SLOTS.map((slot) => [`${slot}_slot`, this.worn.get(slot)?.code ?? ""])),
      utility1_slot_quantity: this.worn.get("utility1")?.quantity ?? 0,
      utility2_slot_quantity: this.worn.get("utility2")?.quantity ?? 0,
      ...{ task: task?.code ?? "", task_type: task?.type ?? "" },
      ...{ task_progress: task?.progress ?? 0, task_total: task?.total ?? 0 },
      inventory_max_items: MAX_ITEMS,
      inventory: Array.from({ length: INVENTORY_ROWS }, (_, row) => ({
        slot: row + 1,
        ...(stacks[row] ?? { code: "", quantity: 0 }),
      })),
    };
  }
}
