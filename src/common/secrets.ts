import { isRecord } from "../model/input.js";

export const REDACTED = "[redacted]";

const SECRET_FIELD = /secret|passw(or)?d|token|api[-_]?key|authorization|credential|cookie/i;
// Anything shorter would blank out ordinary words.
const MIN_SECRET_LENGTH = 4;
const MAX_SECRETS = 256;
const MAX_DEPTH = 32;

/**
 * The secrets of one world or avatar, and the means to remove them from what leaves the gateway.
 * They are scoped, so that a password chosen by one agent cannot censor what another reads.
 */
export class Secrets {
  private readonly values = new Set<string>();
  private readonly parent: Secrets | undefined;

  constructor(parent?: Secrets) {
    this.parent = parent;
  }

  add(value: string): void {
    if (value.length < MIN_SECRET_LENGTH) return;
    for (const spelling of [value, encodeURIComponent(value.toWellFormed())]) {
      this.values.delete(spelling);
      this.values.add(spelling);
    }
    for (const oldest of this.values) {
      if (this.values.size <= MAX_SECRETS) break;
      this.values.delete(oldest);
    }
  }

  /** Learns the secrets in settings: fields named like one, and such parts of URLs. */
  addFrom(settings: unknown, field = ""): void {
    if (typeof settings === "object" && settings !== null) {
      for (const [key, value] of Object.entries(settings)) this.addFrom(value, key);
    } else if (typeof settings === "string") {
      if (SECRET_FIELD.test(field)) this.add(settings);
      if (!URL.canParse(settings)) return;
      const url = new URL(settings);
      this.add(url.password);
      for (const [name, value] of url.searchParams) this.addFrom(value, name);
    }
  }

  scrub(text: string): string {
    let clean = text;
    for (const secret of this.values) clean = clean.replaceAll(secret, REDACTED);
    return this.parent ? this.parent.scrub(clean) : clean;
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
        typeof item === "string" && SECRET_FIELD.test(key) ? REDACTED : this.scrubDeep(item, depth + 1),
      ]),
    );
  }
}
