import type { EntityInput } from "worldgate/adapter";

const keyOf = (x: number, y: number): string => `${x},${y}`;

/** Counts the blocks on each cell. Asking the view costs too much for the thousands of cells in a look. */
export class Blocks {
  private readonly counts = new Map<string, number>();

  has(x: number, y: number): boolean {
    return this.counts.has(keyOf(x, y));
  }

  reset(entities: Iterable<EntityInput>): void {
    this.counts.clear();
    for (const entity of entities) this.count(entity, 1);
  }

  /** Updates the counts after one entity in the view has changed. */
  replace(before: EntityInput | undefined, after: EntityInput | undefined): void {
    this.count(before, -1);
    this.count(after, 1);
  }

  private count(entity: EntityInput | undefined, change: number): void {
    if (entity?.kind !== "object") return;
    const { x, y } = entity.position ?? {};
    if (x === undefined || y === undefined) return;
    const key = keyOf(x, y);
    const count = (this.counts.get(key) ?? 0) + change;
    if (count > 0) this.counts.set(key, count);
    else this.counts.delete(key);
  }
}
