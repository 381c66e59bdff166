import type { View } from "worldgate/adapter";
import { Transcript } from "./transcript.js";
import { toParticipant, type Wave } from "./translate.js";

// People often write first, and then add the robot that they want an answer from.
const INVITATION_GRACE_MS = 60_000;

export interface Followed {
  wave: Wave;
  transcript: Transcript;
}

/** The waves that one robot follows, and their picture in its view. */
export class Waves {
  readonly followed = new Map<string, Followed>();
  /** The wave that the avatar stands in. */
  current: string | undefined;
  private readonly view: View;
  private readonly address: string;
  private readonly settleMs: number;
  /** In a wave that is new to us, what changed before this is history. At first, that is everything. */
  private newsSince = Infinity;

  constructor(view: View, address: string, settleMs: number) {
    this.view = view;
    this.address = address;
    this.settleMs = settleMs;
  }

  private get primed(): boolean {
    return this.newsSince < Infinity;
  }

  /** Notes that a search begun at this time has been followed up in full. */
  searched(at: number): void {
    const { primed } = this;
    this.newsSince = primed ? Math.max(this.newsSince, at - INVITATION_GRACE_MS) : at;
    if (!primed) this.show();
  }

  /** Takes a snapshot that was requested at `askedAt`. */
  update(wave: Wave, askedAt: number): void {
    const before = this.followed.get(wave.id);
    const transcript = before?.transcript ?? new Transcript(this.view, this.settleMs);
    this.followed.set(wave.id, { wave, transcript });
    if (!before) transcript.prime(wave, this.newsSince);
    // People appear before they speak.
    this.show();
    if (this.primed) this.announce(before?.wave, wave);
    transcript.read(wave, askedAt);
  }

  /** The robot has lost access. It is not moved elsewhere, where its next words were not meant to go. */
  lose(waveId: string): void {
    if (!this.followed.has(waveId)) return;
    if (this.current === waveId) this.current = undefined;
    this.forget(waveId);
    this.view.native("wave.lost", { waveId });
  }

  forget(waveId: string): void {
    this.followed.delete(waveId);
    this.show();
  }

  enter(waveId: string | undefined): void {
    this.current = waveId;
    this.show();
  }

  private announce(before: Wave | undefined, { id: waveId, title, tags }: Wave): void {
    if (!before) this.view.native("wave.found", { waveId, title });
    else if (before.title !== title || JSON.stringify(before.tags) !== JSON.stringify(tags)) {
      this.view.native("wave.changed", { waveId, title, tags });
    }
  }

  private show(): void {
    // After a failure the view is already in use, and half a picture would make people leave and return.
    if (!this.primed) return;
    const { address, current, view } = this;
    const waves = [...this.followed.values()].map(({ wave }) => wave);
    const areasOf = new Map<string, string[]>();
    for (const { id, participants } of waves) {
      for (const participant of participants)
        areasOf.set(participant, [...(areasOf.get(participant) ?? []), id]);
    }
    areasOf.delete(address);
    view.setAreas(waves.map(({ id, title }) => ({ id, name: title })));
    view.setExits(
      waves.filter(({ id }) => id !== current).map(({ id, title }) => ({ area: id, name: title })),
    );
    view.snapshot([
      { ...toParticipant(address), position: current === undefined ? undefined : { area: current } },
      ...[...areasOf].map(([participant, areas]) => ({ ...toParticipant(participant), areas })),
    ]);
  }
}
