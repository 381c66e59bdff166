import type { SpeechInput, View, WorldClock } from "worldgate/adapter";
import { speechId } from "./ids.js";
import { editedUntil, toSpeech, type Wave, wordsOf } from "./translate.js";
import type { Blip } from "./wire.js";

const HISTORY_SHOWN = 10;
// A search does not show an editor closing, so an open blip is refetched after this share of its idle time.
const RECHECK_SHARE = 0.1;

const byTime = (a: Blip, b: Blip): number => (a.lastModifiedTime ?? 0) - (b.lastModifiedTime ?? 0);

interface Version {
  text: string;
  /** On the `performance.now()` clock. */
  at: number;
}

/** Turns one wave's snapshots into speech. No event reliably says that a blip is finished. */
export class Transcript {
  /** When an unfinished blip may have become finished with no further change. */
  dueAt = Infinity;
  private readonly view: View;
  private readonly settleMs: number;
  private readonly clock: WorldClock;
  private readonly reported = new Map<string, Version>();
  private drafts = new Map<string, Version>();
  private wave: Wave | undefined;
  private showedHistory = false;

  constructor(view: View, settleMs: number, clock: WorldClock) {
    this.view = view;
    this.settleMs = settleMs;
    this.clock = clock;
  }

  /** Marks the finished blips that last changed before `newsSince` as already heard. */
  markSeen(wave: Wave, newsSince: number): void {
    for (const blip of wave.blips.values()) {
      const text = wordsOf(blip);
      if (!text || editedUntil(blip) > this.clock.now() || (blip.lastModifiedTime ?? 0) >= newsSince)
        continue;
      this.reported.set(blip.blipId, { text, at: 0 });
      this.view.markHeard(speechId({ waveId: wave.id, blipId: blip.blipId }));
    }
  }

  /**
   * Reports a snapshot's changes. It was requested at `askedAt`, so it lacks anything that we wrote later.
   */
  read(wave: Wave, askedAt: number): void {
    const earlier = this.drafts;
    this.drafts = new Map();
    this.dueAt = Infinity;
    this.wave = wave;
    for (const blip of [...wave.blips.values()].sort(byTime)) {
      const text = wordsOf(blip);
      const known = this.reported.get(blip.blipId);
      if (!text || (known && (known.text === text || known.at > askedAt))) continue;
      const before = earlier.get(blip.blipId);
      const draft = before?.text === text ? before : { text, at: performance.now() };
      const openForMs = editedUntil(blip) - this.clock.now();
      const settlesAt = draft.at + this.settleMs;
      if (openForMs <= 0 && askedAt >= settlesAt) {
        this.report(blip.blipId, toSpeech(wave, blip, text));
      } else {
        this.drafts.set(blip.blipId, draft);
        const now = performance.now();
        const recheckAt = now + Math.min(openForMs, (now - draft.at) * RECHECK_SHARE);
        this.dueAt = Math.min(this.dueAt, Math.max(settlesAt, recheckAt));
      }
    }
    for (const [blipId, { at }] of this.reported) {
      if (wave.blipIds.has(blipId) || at > askedAt) continue;
      this.reported.delete(blipId);
      this.view.deleteSpeech(speechId({ waveId: wave.id, blipId }));
    }
  }

  /** Adds the last known blips to `look`, without emitting events. */
  showHistory(): void {
    const { wave } = this;
    if (!wave) return;
    this.showedHistory = true;
    const known = [...wave.blips.values()].filter(({ blipId }) => this.reported.has(blipId));
    for (const blip of known.sort(byTime).slice(-HISTORY_SHOWN)) {
      // The snapshot may hold an edit that is not finished.
      const text = this.reported.get(blip.blipId)?.text ?? wordsOf(blip);
      this.view.addHistory(this.dated(toSpeech(wave, blip, text)));
    }
  }

  /** Reports a blip's text: as speech the first time, and after that as an edit. */
  report(blipId: string, speech: SpeechInput): void {
    const known = this.reported.get(blipId);
    // Add the history first, because a view shows speech in the order in which it was added.
    if (!known && !this.showedHistory) this.showHistory();
    this.reported.set(blipId, { text: speech.text, at: performance.now() });
    // `hear` returns false if the view knows the blip from an earlier time that this wave was followed.
    if (!known && this.view.hear(this.dated(speech))) return;
    if (known?.text !== speech.text) this.view.editSpeech(speech.id, speech.text);
  }

  private dated(speech: SpeechInput): SpeechInput {
    return { ...speech, saidAt: this.clock.toLocal(speech.saidAt) };
  }
}
