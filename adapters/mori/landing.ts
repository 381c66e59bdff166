const MAP_LINE = "[Bot] World: ";
const POSITION_LINE = "[Bot] OnSetPos ";

interface Point {
  x: number;
  y: number;
}

/** Tells whether the coordinates are the current world's. Mori keeps the old ones until the game places the bot. */
export class Landing {
  landed = false;
  /** The latest coordinates, which belong to the world before while it has not landed. */
  private last: Point | undefined;
  private looked = false;

  enterWorld(): void {
    this.landed = false;
    this.looked = false;
  }

  /** Takes coordinates that come without a console, and so settle nothing. */
  note(point: Point): void {
    if (this.landed) this.last = point;
  }

  /** A door can be where the bot last stood, so the console is asked first. */
  read(point: Point, lines: string[]): void {
    const map = lines.findLastIndex((line) => line.startsWith(MAP_LINE));
    const placed = map >= 0 && lines.slice(map).some((line) => line.startsWith(POSITION_LINE));
    // With the map's line still there and no position after it, only a step since the last look counts.
    const moved = (map < 0 || this.looked) && (point.x !== this.last?.x || point.y !== this.last.y);
    this.landed = placed || moved;
    this.looked = true;
    this.last = point;
  }
}
