const CONSOLE_LINES = 100;
const MAX_UNMATCHED = 1000;

interface Unmatched {
  line: string;
  at: number;
}

/**
 * Passes on each console line once. Lines have no ids and come twice: on the feed, which is prompt
 * and lossy, and in the state, which holds the latest hundred. Each copy cancels one from the other side.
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

  /** How long the feed has owed a line that a state has shown. */
  get feedLagMs(): number {
    const [oldest] = this.onlyRead;
    return oldest ? performance.now() - oldest.at : 0;
  }

  fed(line: string): void {
    this.take(line, this.onlyFed, this.onlyRead);
  }

  /** The first state is history. */
  read(lines: string[], askedAt: number): void {
    const latest = lines.slice(-CONSOLE_LINES);
    const added = this.lastRead ? latest.slice(overlap(this.lastRead, latest)) : [];
    for (const line of added) this.take(line, this.onlyRead, this.onlyFed);
    // What two states in a row have not shown was pushed out, and no later one will.
    this.onlyFed = this.onlyFed.filter(({ at }) => at > this.lastAskedAt);
    this.lastRead = latest;
    this.lastAskedAt = askedAt;
  }

  /** A new feed replays nothing, so it owes nothing. */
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
