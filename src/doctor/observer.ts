import { readings, traffic } from "../adapter/diagnostics.js";
import type { Storage } from "../adapter/scope.js";
import { createLog, type ParentLog } from "../common/log.js";
import { Secrets } from "../common/secrets.js";
import { quote, word } from "../worlds/look/quote.js";
import type { WorldSpec } from "../worlds/spec.js";
import { accountHolders } from "./accounts.js";
import { REPORT_A_BUG } from "./advice.js";
import { FieldSurvey } from "./field-survey.js";
import type { HostState } from "./host-state.js";
import { Instrumented } from "./instrument.js";
import { Recorder } from "./recorder.js";

const MAX_KEPT = 100;
const MAX_LISTED = 15;

/** One line of the doctor's report. */
export interface Finding {
  step: string;
  verdict: "ok" | "note" | "skipped" | "warning" | "failed";
  detail: string;
  advice?: string | undefined;
}

function listed(items: string[]): string {
  const rest = items.length > MAX_LISTED ? ` and ${items.length - MAX_LISTED} more` : "";
  return items.slice(0, MAX_LISTED).join(", ") + rest;
}

const keep = (kept: Set<string>, item: string): void => void (kept.size < MAX_KEPT && kept.add(item));

/** Watches one world's adapter at work: what it skips, what it leaves unread, and all of its traffic. */
export class Observer {
  readonly secrets = new Secrets();
  readonly instrumented: Instrumented;
  readonly recorder: Recorder | undefined;
  readonly log: ParentLog = createLog("warn", { write: (line) => this.noteLogged(line) });
  linesSeen = 0;
  private readonly survey = new FieldSurvey();
  private readonly skipReasons = new Set<string>();
  private readonly warnings = new Set<string>();
  private readonly natives = new Set<string>();
  private readonly subscriptions: (() => void)[];
  private readings = 0;

  constructor(spec: WorldSpec, host: HostState, record: boolean) {
    const recorder = record ? new Recorder(spec, this.secrets) : undefined;
    this.recorder = recorder;
    this.secrets.addFrom([spec.settings, accountHolders(spec).map((agent) => spec.accountFor?.(agent))]);
    const storages = new Map<string, Storage>();
    this.instrumented = new Instrumented(spec.adapter, {
      storage(agent, use) {
        // A world's own storage is in use by the host's gateway, and the agent that joins is known not to be.
        const durable = agent !== undefined && use === "run";
        const storage = storages.get(`${use}/${agent}`) ?? host.storage(spec.id, agent, durable);
        storages.set(`${use}/${agent}`, storage);
        return recorder?.watchStorage(storage, agent) ?? storage;
      },
      onSecret: (value) => this.secrets.add(value),
      onNative: (name) => keep(this.natives, name),
      onSpeech: (text) => {
        this.linesSeen++;
        recorder?.masker.noteSpeech(text);
      },
    });
    this.subscriptions = [
      traffic.subscribe((happening) => recorder?.add(happening)),
      readings.subscribe((reading) => {
        this.readings++;
        this.survey.add(reading);
      }),
    ];
  }

  stop(): void {
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }

  *findings(skippedFrames: number): Generator<Finding> {
    const names = (items: Iterable<string>): string =>
      listed([...items].map((item) => quote(this.secrets.scrub(item), 200)));
    const { misfits, unread } = this.survey;
    const advice = REPORT_A_BUG;
    yield skippedFrames === 0
      ? { step: "frames", verdict: "ok", detail: "None was skipped." }
      : {
          step: "frames",
          verdict: "warning",
          detail: `${skippedFrames} skipped: ${names(this.skipReasons)}.`,
          advice,
        };
    if (misfits.length > 0)
      yield { step: "fields", verdict: "warning", detail: `Not understood: ${names(misfits)}.`, advice };
    else if (this.readings > 0)
      yield { step: "fields", verdict: "ok", detail: "All that the adapter reads were understood." };
    if (unread.length > 0)
      yield { step: "fields", verdict: "note", detail: `Sent and not read: ${names(unread)}.` };
    if (this.natives.size > 0) {
      const detail = `Passed on as native events: ${listed([...this.natives].map((name) => word(name, 80)))}.`;
      yield { step: "frames", verdict: "note", detail };
    }
    for (const detail of this.warnings) yield { step: "adapter", verdict: "warning", detail };
  }

  private noteLogged(line: string): void {
    const { msg, why, reason, cause, error } = JSON.parse(line) as Record<string, unknown>;
    if (msg === "skipped a frame") keep(this.skipReasons, String(why));
    // Changes of status are reported by the step that meets them.
    else if (!/^(world|avatar) (offline|failed)$/.test(String(msg))) {
      const [explanation] = String(reason ?? cause ?? error ?? "").split("\n");
      keep(this.warnings, quote(`${msg}${explanation && `: ${explanation}`}`, 400));
    }
  }
}
