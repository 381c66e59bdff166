import type { Bot } from "mineflayer";
import pathfinding, { type goals, type Move } from "mineflayer-pathfinder";
import { Vec3 } from "vec3";
import type { Point } from "../messages.js";
import { cellOf, show } from "./game.js";

const { Goal, GoalBlock, GoalNear, GoalXZ } = pathfinding.goals;

const EYE_HEIGHT = 1.62;
/** The game allows 4.5, and a player does not stand in the very middle of a block. */
const ARM_LENGTH = 4;
/** The middle of a block, and a point just inside each face. */
const AIMS: Vec3[] = [
  new Vec3(0.5, 0.5, 0.5),
  ...[0.01, 0.99].flatMap((edge) => [
    new Vec3(edge, 0.5, 0.5),
    new Vec3(0.5, edge, 0.5),
    new Vec3(0.5, 0.5, edge),
  ]),
];

/** Where a walk should end, and what to call that in an error. */
export interface Aim {
  goal: goals.Goal;
  name: string;
}

/**
 * Judges each step by the block that it is in. When a search takes more than one tick, the library
 * shifts the best steps so far to the middle of their blocks, and then goes on searching from them.
 */
export class GoalByCell extends Goal {
  private readonly goal: goals.Goal;

  constructor(goal: goals.Goal) {
    super();
    this.goal = goal;
  }

  override heuristic(node: Move): number {
    return this.goal.heuristic(node);
  }

  override isEnd(node: Move): boolean {
    return this.goal.isEnd(cellOf(node as unknown as Vec3) as unknown as Move);
  }
}

export const exactly = (x: number, y: number | undefined, z: number): Aim =>
  y === undefined
    ? { goal: new GoalXZ(x, z), name: `x ${x}, z ${z}` }
    : { goal: new GoalBlock(x, y, z), name: show({ x, y, z }) };

export const near = (point: Point, range: number): Aim => ({
  goal: new GoalNear(point.x, point.y, point.z, range),
  name: show(point),
});

/** Anywhere from which a block can be seen and touched, except in it or on it. */
class GoalReach extends GoalNear {
  private readonly bot: Bot;
  private readonly throughWalls: boolean;

  constructor(bot: Bot, { x, y, z }: Point, throughWalls: boolean) {
    super(x, y, z, throughWalls ? 1.5 : ARM_LENGTH);
    this.bot = bot;
    this.throughWalls = throughWalls;
  }

  override isEnd(node: Move): boolean {
    const block = new Vec3(this.x, this.y, this.z);
    if (node.x === block.x && node.z === block.z && Math.abs(node.y - block.y) <= 1) return false;
    if (this.throughWalls && super.isEnd(node)) return true;
    const eye = new Vec3(node.x + 0.5, node.y + EYE_HEIGHT, node.z + 0.5);
    if (eye.distanceTo(block.offset(0.5, 0.5, 0.5)) > ARM_LENGTH) return false;
    return AIMS.some((aim) => {
      const ray = block.plus(aim).minus(eye);
      const hit = this.bot.world.raycast(eye, ray.unit(), ray.norm()) as { position: Vec3 } | null;
      return !hit || hit.position.equals(block);
    });
  }
}

/** With `spend`, a buried block is reached by digging up to it. */
export const withinReach = (bot: Bot, point: Point, spend: boolean): Aim => ({
  goal: new GoalReach(bot, point, spend),
  name: show(point),
});
