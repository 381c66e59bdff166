/** Keeps the `count` smallest of the items that it is offered, without sorting them all. */
export class Smallest<T> {
  private readonly count: number;
  private readonly compare: (a: T, b: T) => number;
  private kept: T[] = [];
  /** The largest item kept at the last trim. Only a smaller item can still qualify. */
  private cutOff: T | undefined;

  constructor(count: number, compare: (a: T, b: T) => number) {
    this.count = count;
    this.compare = compare;
  }

  offer(item: T): void {
    if (this.cutOff !== undefined && this.compare(item, this.cutOff) >= 0) return;
    if (this.kept.push(item) >= 2 * this.count + 64) this.cutOff = this.items().at(-1);
  }

  /** Smallest first. */
  items(): T[] {
    this.kept = this.kept.sort(this.compare).slice(0, this.count);
    return this.kept;
  }
}
