const MAX_QUOTED_CHARACTERS = 60;
const MAX_TRACKED_SPEAKERS = 10_000;
const MINUTE_MS = 60_000;

export interface Resident {
  /** A role, such as "Greeter (simulated)". */
  name: string;
  /** One sentence about its world, given in answer to a question. */
  tip?: string;
}

/** What a scripted resident says back. The same line always gets the same answer. */
export function residentReply(resident: Resident, heard: string): string {
  const line = heard.trim();
  if (line.includes("?")) {
    return `You asked "${quote(line)}" I am simulated and know little. ${resident.tip ?? "Have a look around!"}`;
  }
  if (/^(hi|hello|hey|greetings|good (morning|afternoon|evening))\b/i.test(line) || line === "") {
    return `Hello, and welcome! I am ${resident.name}, a script in this simulated world.`;
  }
  if (/\b(bye|goodbye|farewell)\b/i.test(line)) return "Goodbye! This simulated world will be here for you.";
  return `I heard "${quote(line)}". I am only simulated, but glad of the company.`;
}

/** Residents leave a bridge's lines alone, or those of two bridged worlds would talk to each other for ever. */
export function cameOverABridge(line: string): boolean {
  return /^\[.+ @ \S+\] /.test(line);
}

/** Drops `@` so that quoting a line never mentions anyone a second time. */
function quote(line: string): string {
  const characters = [...line.replace(/[@{}]/g, "").replace(/\s+/g, " ")];
  const excerpt = characters.slice(0, MAX_QUOTED_CHARACTERS).join("");
  return characters.length > MAX_QUOTED_CHARACTERS ? `${excerpt}…` : excerpt;
}

/** Caps the answers each speaker gets in a minute, which ends a loop with a bot that answers everything. */
export class ReplyBudget {
  readonly #windows = new Map<string | number, { openedAt: number; used: number }>();
  readonly #perMinute: number;

  constructor(perMinute = 30) {
    this.#perMinute = perMinute;
  }

  /** Spends one answer, or returns false when the speaker has none left. */
  take(speaker: string | number, now: number = performance.now()): boolean {
    // Windows are inserted in time order, so the expired ones are at the front.
    for (const [key, { openedAt }] of this.#windows) {
      if (now - openedAt < MINUTE_MS) break;
      this.#windows.delete(key);
    }
    const window = this.#windows.get(speaker) ?? { openedAt: now, used: 0 };
    const noRoom = window.used === 0 && this.#windows.size >= MAX_TRACKED_SPEAKERS;
    if (noRoom || window.used >= this.#perMinute) return false;
    window.used += 1;
    this.#windows.set(speaker, window);
    return true;
  }
}
