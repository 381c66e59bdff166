import type { Traffic } from "../adapter/diagnostics.js";
import type { Storage } from "../adapter/scope.js";
import { nowIso } from "../common/clock.js";
import { REDACTED, type Secrets } from "../common/secrets.js";
import { VERSION } from "../common/version.js";
import { isRecord } from "../model/input.js";
import type { WorldSpec } from "../worlds/spec.js";
import { Masker } from "./masker.js";
import type { RecordingEntry, RecordingHeader, Step } from "./recording.js";

const MAX_CHARS = 64_000_000;
const KEPT_HEADERS = /^(content-type|retry-after|(x-)?rate-?limit.*)$/;

type Happening = Traffic | ({ kind: "step" } & Step) | { kind: "outcome"; outcome: string };

/** Collects one world's traffic. It is masked only at the end, when every secret and line of speech is known. */
export class Recorder {
  readonly masker: Masker;
  private readonly spec: WorldSpec;
  private readonly secrets: Secrets;
  private readonly startedAt = nowIso();
  private readonly start = performance.now();
  private readonly entries: RecordingEntry[] = [];
  private readonly stored: RecordingHeader["stored"] = [];
  private readonly touched = new Set<string>();
  private chars = 0;

  constructor(spec: WorldSpec, secrets: Secrets) {
    this.spec = spec;
    this.secrets = secrets;
    this.masker = new Masker(secrets);
  }

  add(happening: Happening): void {
    this.chars += JSON.stringify(happening).length;
    if (this.chars <= MAX_CHARS)
      this.entries.push({ ...happening, at: Math.round(performance.now() - this.start) });
  }

  /** Notes what the adapter found stored, since a replay must take the same way through its login. */
  watchStorage(storage: Storage, agent: string | undefined): Storage {
    const isFirstUse = (key: string): boolean => this.touched.size < this.touched.add(`${agent}/${key}`).size;
    return {
      ...storage,
      get: async (key, schema) => {
        const first = isFirstUse(key);
        const value = await storage.get(key, schema);
        if (first && value !== undefined) this.stored.push({ agent, key, value });
        return value;
      },
      set(key, value) {
        isFirstUse(key);
        return storage.set(key, value);
      },
    };
  }

  /** The file's lines. */
  finish(): string[] {
    const { adapter, settings, accountFor } = this.spec;
    const agents = new Set(this.entries.flatMap((entry) => (entry.kind === "step" ? entry.agent : [])));
    const accounts = Object.fromEntries([...agents].map((agent) => [agent, accountFor?.(agent)]));
    const header = {
      kind: "header",
      format: 1,
      worldgate: VERSION,
      adapter: adapter.name,
      startedAt: this.startedAt,
      settings: this.masker.value(isRecord(settings) ? settings : {}),
      accounts: this.masker.value(accounts),
      stored: this.stored.map(({ agent, key, value }) => ({
        agent,
        key: this.masker.value(key),
        // An adapter may store a bare password under any key.
        value: typeof value === "string" && this.secrets.hides(key) ? REDACTED : this.masker.value(value),
      })),
      cut: this.chars > MAX_CHARS || undefined,
    };
    return [header, ...this.entries.map((entry) => this.mask(entry))].map((line) => JSON.stringify(line));
  }

  private mask(entry: RecordingEntry): object {
    const { masker } = this;
    switch (entry.kind) {
      case "step":
        return { ...entry, input: masker.value(entry.input) };
      case "request":
        return { ...entry, url: masker.url(entry.url), body: entry.body && masker.payload(entry.body) };
      case "reply": {
        if (!entry.reply) return entry;
        const { status, headers, text } = entry.reply;
        const kept = Object.entries(headers).filter(([name]) => KEPT_HEADERS.test(name));
        return { ...entry, reply: { status, headers: Object.fromEntries(kept), text: masker.payload(text) } };
      }
      case "open":
        return { ...entry, url: masker.url(entry.url) };
      case "sent":
      case "received":
        return { ...entry, text: masker.payload(entry.text) };
      default:
        return entry;
    }
  }
}
