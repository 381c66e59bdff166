const MAP_LINE = "[Bot] World: ";
const POSITION_LINE = "[Bot] OnSetPos ";

interface Point {
  x: number;
  y: number;
}

/** Tells whether the coordinates are the current world's. Mori keeps the old ones until the game places the bot. */
export class Landing {
  landed = false;
  /** The latest coordinates. Until the bot has landed, they belong to the previous world. */
  private last: Point | undefined;
  private looked = false;

  enterWorld(): void {
    this.landed = false;
    this.looked = false;
  }

  /** Records coordinates that come without console lines, and so cannot show that the bot has landed. */
  note(point: Point): void {
    if (this.landed) this.last = point;
  }

  /**
   * Decides whether the bot has landed. The console is checked first, because the new world's door may have
   * the same coordinates as the bot's last position.
   */
  read(point: Point, lines: string[]): void {
    const map = lines.findLastIndex((line) => line.startsWith(MAP_LINE));
    const placed = map >= 0 && lines.slice(map).some((line) => line.startsWith(POSITION_LINE));
    // If the console shows the new map but no position, only a move since the previous read counts.
    const moved = (map < 0 || this.looked) && (point.x !== this.last?.x || point.y !== this.last.y);
    this.landed = placed || moved;
    this.looked = true;
    this.last = point;
  }
}
