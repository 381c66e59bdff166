import { RecentKeys } from "worldgate/adapter";
import type { Line } from "./wire.js";

const REMEMBERED_LINES = 5000;

const keyOf = ({ stamp, from, text }: Line): string => JSON.stringify([stamp, from, text]);

/** How many lines at the end of `before` are those at the start of `now`. */
function overlap(before: string[], now: string[]): number {
  const start = before.findIndex((_, from) => before.slice(from).every((key, index) => key === now[index]));
  return start < 0 ? 0 : before.length - start;
}

/** Finds what is new in successive copies of the chat history, whose lines may have no id or time. */
export class History {
  private readonly stamped = new RecentKeys(REMEMBERED_LINES);
  private before: string[] | undefined;

  /** Returns the lines that are new since the last call. The first call returns none. */
  news(lines: Line[]): Line[] {
    const { before } = this;
    this.before = lines.map(keyOf);
    const known = overlap(before ?? [], this.before);
    const fresh = lines.filter((line, index) =>
      line.stamp === undefined ? index >= known : this.stamped.add(keyOf(line)),
    );
    return before ? fresh : [];
  }
}
