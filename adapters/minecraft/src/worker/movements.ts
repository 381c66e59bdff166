import type { Bot } from "mineflayer";
import pathfinding, { type Move, type Movements, type SafeBlock } from "mineflayer-pathfinder";
import { Vec3 } from "vec3";
import type { Block } from "./game.js";

const DOOR = /_door$|fence_gate$/;
const HARMFUL = ["magma_block", "cactus", "soul_fire", "campfire", "sweet_berry_bush", "powder_snow"];

const isOpenDoor = (block: Block | null): boolean =>
  block !== null && DOOR.test(block.name ?? "") && block.getProperties().open === true;

/** The library takes a door for a wall even when it is open. */
class DoorMovements extends pathfinding.Movements {
  override getBlock(position: Vec3, dx: number, dy: number, dz: number): SafeBlock {
    const block = super.getBlock(position, dx, dy, dz);
    if (!this.doors.has(block.type) || !isOpenDoor(block)) return block;
    return Object.assign(block, { safe: true, physical: false, height: position.y + dy });
  }

  readonly doors: Set<number> = new Set(
    this.bot.registry.blocksArray.filter(({ name }) => DOOR.test(name)).map(({ id }) => id),
  );
}

/** The library also puts the step through a doorway on top of the door. */
export function lowerDoorSteps(bot: Bot, path: Move[]): void {
  for (const step of path) {
    const [x = 0, y = 0, z = 0] = step.hash.split(",").map(Number);
    if (isOpenDoor(bot.blockAt(new Vec3(x, y, z), false))) Object.assign(step, { x: x + 0.5, y, z: z + 0.5 });
  }
}

/** What a walk may do. The library digs and builds unless it is told not to. */
export function movementsFor(bot: Bot, spend: boolean): Movements {
  const movements = new DoorMovements(bot);
  movements.canDig = spend;
  movements.allow1by1towers = spend;
  if (!spend) movements.scafoldingBlocks = [];
  for (const id of movements.doors) movements.blocksCantBreak.add(id);
  for (const name of HARMFUL) {
    const block = bot.registry.blocksByName[name];
    if (block) movements.blocksToAvoid.add(block.id);
  }
  return movements;
}
