import { unescape as percentDecode } from "node:querystring";
import { isRecord } from "../model/input.js";

export const REDACTED = "[redacted]";

const SECRET_FIELD =
  /secret|passw(or)?d|token|api[-_]?key|authorization|credential|cookie|registration[-_]?code/i;
// Anything shorter would blank out ordinary words.
const MIN_SECRET_LENGTH = 4;
const MAX_SPELLINGS = 256;
const MAX_DEPTH = 32;

function remember(spellings: Set<string>, value: string): void {
  if (value.length < MIN_SECRET_LENGTH) return;
  const inJson = JSON.stringify(value).slice(1, -1);
  for (const spelling of [value, inJson, encodeURIComponent(value.toWellFormed())]) {
    spellings.delete(spelling);
    spellings.add(spelling);
  }
  for (const oldest of spellings) {
    if (spellings.size <= MAX_SPELLINGS) break;
    spellings.delete(oldest);
  }
}

const holdsText = (value: unknown): boolean => [value].flat().some((item) => typeof item === "string");

/**
 * The secrets of one world or avatar, and the means to remove them from what leaves the gateway. Each has
 * its own set, so that a password chosen by one agent cannot censor what another reads.
 */
export class Secrets {
  // The two sets are separate, so that a run of short-lived tokens cannot evict a configured password.
  private readonly configured = new Set<string>();
  private readonly learnt = new Set<string>();
  private readonly parent: Secrets | undefined;

  constructor(parent?: Secrets) {
    this.parent = parent;
  }

  add(value: string): void {
    remember(this.learnt, value);
  }

  /**
   * Learns the secrets in settings: fields with a secret-like name, and the passwords and secret-like
   * parameters of URLs.
   */
  addFrom(settings: unknown, field = ""): void {
    if (Array.isArray(settings)) {
      for (const item of settings) this.addFrom(item, field);
    } else if (typeof settings === "object" && settings !== null) {
      for (const [key, value] of Object.entries(settings)) this.addFrom(value, key);
    } else if (typeof settings === "string") {
      if (SECRET_FIELD.test(field)) remember(this.configured, settings);
      if (!URL.canParse(settings)) return;
      const url = new URL(settings);
      remember(this.configured, url.password);
      remember(this.configured, percentDecode(url.password));
      for (const [name, value] of url.searchParams) this.addFrom(value, name);
    }
  }

  /** Whether a field of this name is taken to hold a secret. */
  hides(field: string): boolean {
    return SECRET_FIELD.test(field);
  }

  scrub(text: string): string {
    // Longest first, or a secret that contains another would be left partly readable.
    return this.foundIn(text)
      .sort((a, b) => b.length - a.length)
      .reduce((clean, secret) => clean.replaceAll(secret, REDACTED), text);
  }

  /** A copy without known secrets, and without the text of fields that are named like one. */
  scrubDeep(value: unknown, depth = 0): unknown {
    if (typeof value === "string") return this.scrub(value);
    if (typeof value === "bigint") return String(value);
    if (typeof value !== "object" || value === null) return value;
    if (depth > MAX_DEPTH) return "[too deep]";
    if (value instanceof Date) return value.toJSON();
    if (value instanceof Error) return this.scrub(value.stack ?? value.message);
    if (!isRecord(value)) return (value as unknown[]).map((item) => this.scrubDeep(item, depth + 1));
    return this.scrubFields(value, depth);
  }

  scrubFields(fields: Record<string, unknown>, depth = 0): Record<string, unknown> {
    return Object.fromEntries(
      Object.entries(fields).map(([key, item]) => [
        key,
        SECRET_FIELD.test(key) && holdsText(item) ? REDACTED : this.scrubDeep(item, depth + 1),
      ]),
    );
  }

  private foundIn(text: string): string[] {
    const found = this.parent?.foundIn(text) ?? [];
    for (const secret of this.configured) if (text.includes(secret)) found.push(secret);
    for (const secret of this.learnt) if (text.includes(secret)) found.push(secret);
    return found;
  }
}
