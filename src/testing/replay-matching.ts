import { TAG_FIELDS } from "../doctor/field-survey.js";
import { changeJsonText, ID_FIELD } from "../doctor/recording.js";
import { isRecord } from "../model/input.js";

const TAG_DEPTH = 3;
const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
/** A number this near to the recording's start, counted in milliseconds since 1970, is taken for a time. */
const TIME_RANGE_MS = 10 * 365 * 86_400_000;
/** The same for seconds since 1970. The range is narrow, since ids are often numbers of that size. */
const SECONDS_RANGE = 86_400;

function parseJson(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? "");
  } catch {
    return undefined;
  }
}

function tagsIn(value: unknown, depth: number): string[] {
  if (depth > TAG_DEPTH || typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, item]) =>
    TAG_FIELDS.includes(key) && typeof item === "string" ? [item] : tagsIn(item, depth + 1),
  );
}

/** The type of a frame or request body, made from its tag fields so that ids and text do not affect it. */
export function messageTypeOf(text: string | undefined): string {
  return tagsIn(parseJson(text), 0).join(" ");
}

/** Rewrites what a world once sent, so that it fits the adapter's requests and the clock of today. */
export class Rewriter {
  /** The adapter makes new request ids on each run, and the world's replies must echo those. */
  private readonly ids = new Map<string, string>();
  private readonly recordedAt: number;
  private readonly shiftMs: number;

  constructor(startedAt: string) {
    this.recordedAt = Date.parse(startedAt);
    this.shiftMs = Date.now() - this.recordedAt;
  }

  /** Compares a recorded message with the one just sent, to learn which new ids replace the recorded ones. */
  learn(recorded: string | undefined, actual: string | undefined): void {
    const compare = (before: unknown, now: unknown, field: string): void => {
      if (typeof before === "string" && typeof now === "string") {
        if (before !== now && ID_FIELD.test(field)) this.ids.set(before, now);
      } else if (typeof before === "object" && before && typeof now === "object" && now) {
        for (const [key, item] of Object.entries(before)) compare(item, Reflect.get(now, key), key);
      }
    };
    compare(parseJson(recorded), parseJson(actual), "");
  }

  rewrite(text: string): string {
    return changeJsonText(text, (value) => this.rewriteValue(value)) ?? text;
  }

  private rewriteValue(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.rewriteValue(item));
    if (isRecord(value))
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.rewriteValue(item)]));
    if (typeof value === "number" && Math.abs(value - this.recordedAt / 1000) < SECONDS_RANGE)
      return value + Math.round(this.shiftMs / 1000);
    if (typeof value === "number")
      return Math.abs(value - this.recordedAt) < TIME_RANGE_MS ? value + this.shiftMs : value;
    if (typeof value !== "string") return value;
    const time = ISO_TIME.test(value) ? Date.parse(value) : Number.NaN;
    return Number.isNaN(time) ? (this.ids.get(value) ?? value) : new Date(time + this.shiftMs).toISOString();
  }
}
