import type { Entity } from "../../model/entity.js";

const BUCKET_SIZE = 8;

interface Point {
  x: number;
  y: number;
  z?: number | undefined;
}

const bucketOf = (coordinate: number): number => Math.floor(coordinate / BUCKET_SIZE);

/** Far-apart buckets may share a key. That costs a few extra distance checks and nothing else. */
const keyOf = (column: number, row: number): number => ((column & 0x7fff) << 15) | (row & 0x7fff);
const KEY_SPAN = 0x8000;

function keyFor({ position }: Entity, area: string): number | undefined {
  if (position?.area !== area || position.x === undefined || position.y === undefined) return undefined;
  return keyOf(bucketOf(position.x), bucketOf(position.y));
}

/**
 * The entities of one area, in square buckets, so that a search's cost depends on its radius and not the area's
 * size.
 */
export class SpatialIndex {
  /** The entities that are in the area but have no coordinates. */
  readonly unplaced = new Map<string, Entity>();
  private readonly buckets = new Map<number, Map<string, Entity>>();
  private readonly area: string;
  private placed = 0;

  constructor(area: string) {
    this.area = area;
  }

  get size(): number {
    return this.placed + this.unplaced.size;
  }

  add(entity: Entity): void {
    const key = keyFor(entity, this.area);
    if (key === undefined) return void this.unplaced.set(entity.id, entity);
    const bucket = this.buckets.get(key) ?? new Map<string, Entity>();
    this.buckets.set(key, bucket.set(entity.id, entity));
    this.placed++;
  }

  /** Most updates are a step or less, and stay in their bucket. */
  replace(before: Entity, entity: Entity): void {
    const key = keyFor(entity, this.area);
    if (key !== undefined && key === keyFor(before, this.area)) {
      this.buckets.get(key)?.set(entity.id, entity);
      return;
    }
    this.delete(before);
    this.add(entity);
  }

  delete(entity: Entity): void {
    const key = keyFor(entity, this.area);
    if (key === undefined) return void this.unplaced.delete(entity.id);
    const bucket = this.buckets.get(key);
    if (bucket?.delete(entity.id)) this.placed--;
    if (bucket?.size === 0) this.buckets.delete(key);
  }

  /** Calls `visit` for each entity within `radius`, and returns whether that was every placed one. */
  within({ x, y, z }: Point, radius: number, visit: (entity: Entity, distance: number) => void): boolean {
    let visited = 0;
    for (const bucket of this.bucketsAround(x, y, radius)) {
      for (const entity of bucket.values()) {
        const dx = (entity.position?.x ?? 0) - x;
        const dy = (entity.position?.y ?? 0) - y;
        const dz = z === undefined ? 0 : (entity.position?.z ?? z) - z;
        const distance = Math.sqrt(dx * dx + dy * dy + dz * dz);
        if (distance > radius) continue;
        visited++;
        visit(entity, distance);
      }
    }
    return visited === this.placed;
  }

  private bucketsAround(x: number, y: number, radius: number): Iterable<Map<string, Entity>> {
    const span = (2 * radius) / BUCKET_SIZE + 1;
    // Beyond the safe integers, adding one to a column may not change it, and the loops below would never end.
    const countable = Math.max(Math.abs(x), Math.abs(y)) < Number.MAX_SAFE_INTEGER;
    if (!countable || span * span > this.buckets.size || span >= KEY_SPAN / 2) return this.buckets.values();
    const found: Map<string, Entity>[] = [];
    for (let column = bucketOf(x - radius); column <= bucketOf(x + radius); column++) {
      for (let row = bucketOf(y - radius); row <= bucketOf(y + radius); row++) {
        const bucket = this.buckets.get(keyOf(column, row));
        if (bucket) found.push(bucket);
      }
    }
    return found;
  }
}
