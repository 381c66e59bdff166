import { RecentMap, type View, type WorldClock } from "worldgate/adapter";
import { Transcript } from "./transcript.js";
import { toParticipant, type Wave } from "./translate.js";

// People often write first, and then add the robot that they want an answer from.
const INVITATION_GRACE_MS = 60_000;
const REMEMBERED_WAVES = 10_000;

export interface Followed {
  wave: Wave;
  transcript: Transcript;
}

const labelOf = ({ id, title }: Wave): string => (title ? `${title} (${id})` : id);

/** The waves that one robot follows, kept in step with its view. */
export class Waves {
  readonly followed = new Map<string, Followed>();
  /** The wave that the avatar stands in. */
  current: string | undefined;
  /** Followed waves that the robot is leaving by itself, for which it gets no "removed" notice. */
  readonly leaving = new Set<string>();
  private readonly view: View;
  private readonly address: string;
  private readonly settleMs: number;
  private readonly clock: WorldClock;
  /** In a wave that is new to us, what changed before this is history. At first, that is everything. */
  private newsSince = Infinity;
  /** The waves that the robot is known to be in, followed or not. */
  private readonly known = new RecentMap<true>(REMEMBERED_WAVES);
  /** Whether the last search listed every wave, so that any other is one that the robot was not in. */
  private knowsAll = false;
  private snippets = new Map<string, string | undefined>();

  constructor(view: View, address: string, settleMs: number, clock: WorldClock) {
    this.view = view;
    this.address = address;
    this.settleMs = settleMs;
    this.clock = clock;
  }

  private get hasSnapshot(): boolean {
    return this.newsSince < Infinity;
  }

  /**
   * Records that a search has ended and its waves are fetched. `at` is when it began, on the server's clock.
   */
  searched(at: number, listedAll: boolean): void {
    const { hasSnapshot } = this;
    this.knowsAll = listedAll;
    this.newsSince = hasSnapshot ? Math.max(this.newsSince, at - INVITATION_GRACE_MS) : at;
    if (!hasSnapshot) this.show();
  }

  /** Takes what a search says of each wave. */
  describe(snippets: Map<string, string | undefined>): void {
    this.snippets = snippets;
    // Mark the first search's waves as known, so that one fetched late is not taken for an invitation.
    if (!this.hasSnapshot) for (const id of snippets.keys()) this.known.set(id, true);
    else this.showAreas();
  }

  /** Takes a snapshot that was requested at `askedAt`. */
  update(wave: Wave, askedAt: number): Followed {
    const before = this.followed.get(wave.id);
    const transcript = before?.transcript ?? new Transcript(this.view, this.settleMs, this.clock);
    this.followed.set(wave.id, { wave, transcript });
    if (!before) transcript.markSeen(wave, this.newsSince);
    // Update the view first, so that participants appear before their speech.
    this.show();
    if (this.hasSnapshot) this.announce(before?.wave, wave);
    if (this.hasSnapshot && this.isInvitation(wave)) {
      const text = `You were added to the wave ${labelOf(wave)}. Move there to read it.`;
      this.view.notice("invited", text, { waveId: wave.id, title: wave.title });
    }
    this.known.set(wave.id, true);
    transcript.read(wave, askedAt);
    return { wave, transcript };
  }

  /**
   * Handles lost access. The robot is not moved to another wave, where its next words could go by mistake.
   */
  lose(waveId: string): void {
    const { wave } = this.followed.get(waveId) ?? {};
    if (!wave && this.current !== waveId) return;
    const [stoodThere, left] = [this.current === waveId, this.leaving.has(waveId)];
    if (stoodThere) this.current = undefined;
    this.known.delete(waveId);
    this.forget(waveId);
    this.view.native("wave.lost", { waveId });
    if (left) return;
    const advice = stoodThere ? " You are in no wave; move to one." : "";
    const label = wave ? labelOf(wave) : waveId;
    this.view.notice("removed", `You no longer have access to the wave ${label}.${advice}`, { waveId });
  }

  forget(waveId: string): void {
    this.followed.delete(waveId);
    this.leaving.delete(waveId);
    this.show();
  }

  enter(waveId: string | undefined): void {
    this.current = waveId;
    this.show();
    this.followed.get(waveId ?? "")?.transcript.showHistory();
  }

  /**
   * Guesses whether the robot was just added, since Wave does not say. If searches miss some waves, an old
   * wave may merely have become active, so only a newly created one counts.
   */
  private isInvitation({ id, creator, createdAt = 0, participants }: Wave): boolean {
    if (this.known.get(id) || creator === this.address || !participants.includes(this.address)) return false;
    return this.knowsAll || createdAt >= this.newsSince;
  }

  private announce(before: Wave | undefined, { id: waveId, title, tags }: Wave): void {
    if (!before) this.view.native("wave.found", { waveId, title });
    else if (before.title !== title || JSON.stringify(before.tags) !== JSON.stringify(tags)) {
      this.view.native("wave.changed", { waveId, title, tags });
    }
  }

  private showAreas(): void {
    const waves = [...this.followed.values()].map(({ wave }) => wave);
    this.view.setAreas(
      waves.map(({ id, title }) => ({ id, name: title, description: this.snippets.get(id) })),
    );
  }

  private show(): void {
    // Wait for the first full round. After a failure the view is in use, and a partial snapshot would make
    // people leave and return.
    if (!this.hasSnapshot) return;
    const { address, current, view } = this;
    const waves = [...this.followed.values()].map(({ wave }) => wave);
    const areasOf = new Map<string, string[]>();
    for (const { id, participants } of waves) {
      for (const participant of participants)
        areasOf.set(participant, [...(areasOf.get(participant) ?? []), id]);
    }
    areasOf.delete(address);
    this.showAreas();
    view.setExits(
      waves.filter(({ id }) => id !== current).map(({ id, title }) => ({ area: id, name: title })),
    );
    view.snapshot([
      { ...toParticipant(address), position: current === undefined ? undefined : { area: current } },
      ...[...areasOf].map(([participant, areas]) => ({ ...toParticipant(participant), areas })),
    ]);
  }
}
