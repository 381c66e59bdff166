const CONSOLE_LINES = 100;
const MAX_UNMATCHED = 1000;

interface Unmatched {
  line: string;
  at: number;
}

/**
 * Passes on each console line once. Lines have no ids and arrive twice: on the feed, which is fast but lossy,
 * and in the state, which holds the latest hundred. A line is dropped if it matches one from the other
 * source.
 */
export class ConsoleMerger {
  private readonly onLine: (line: string) => void;
  private lastRead: string[] | undefined;
  private lastAskedAt = 0;
  private onlyFed: Unmatched[] = [];
  private onlyRead: Unmatched[] = [];

  constructor(onLine: (line: string) => void) {
    this.onLine = onLine;
  }

  /** How long ago a state showed the oldest line that the feed has not yet delivered. */
  get feedLagMs(): number {
    const [oldest] = this.onlyRead;
    return oldest ? performance.now() - oldest.at : 0;
  }

  fed(line: string): void {
    this.take(line, this.onlyFed, this.onlyRead);
  }

  /** Takes the console lines of a state. Those of the first state are history, and are not passed on. */
  read(lines: string[], askedAt: number): void {
    const latest = lines.slice(-CONSOLE_LINES);
    const added = this.lastRead ? latest.slice(overlap(this.lastRead, latest)) : [];
    for (const line of added) this.take(line, this.onlyRead, this.onlyFed);
    // A line that two states in a row have not shown has scrolled out of the console, so stop waiting for it.
    this.onlyFed = this.onlyFed.filter(({ at }) => at > this.lastAskedAt);
    this.lastRead = latest;
    this.lastAskedAt = askedAt;
  }

  /** Stops waiting for lines from the feed, because a new connection replays nothing. */
  forgetFeed(): void {
    this.onlyRead = [];
  }

  private take(line: string, own: Unmatched[], other: Unmatched[]): void {
    const twin = other.findIndex((unmatched) => unmatched.line === line);
    if (twin >= 0) {
      other.splice(twin, 1);
      return;
    }
    if (own.push({ line, at: performance.now() }) > MAX_UNMATCHED) own.shift();
    this.onLine(line);
  }
}

/** How many lines at the start of `after` are the end of `before`. */
function overlap(before: string[], after: string[]): number {
  let length = Math.min(before.length, after.length);
  while (length > 0 && !before.slice(-length).every((line, index) => line === after[index])) length--;
  return length;
}
