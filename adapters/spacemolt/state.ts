import { parseFrame } from "worldgate/adapter";
import { Sections } from "./wire.js";

/** The player's own state, from `get_status` and from deltas. A section that is present replaces ours. */
export class OwnState {
  sections: Sections = {};
  private deltas = 0;
  private readonly changedBy = new Map<string, number>();

  get inTransit(): boolean {
    return this.sections.location?.in_transit === true;
  }

  /** Whether the game is still at work on something, even something asked before a restart. */
  get busy(): boolean {
    return this.inTransit || this.sections.queue?.has_pending === true;
  }

  /** Undefined in transit. */
  get system(): string | undefined {
    return this.inTransit ? undefined : this.sections.location?.system_id;
  }

  /** Undefined in transit. */
  get poi(): string | undefined {
    return this.inTransit ? undefined : this.sections.location?.poi_id;
  }

  applyDelta(delta: unknown): void {
    this.deltas++;
    for (const name of this.replace(delta, () => true)) this.changedBy.set(name, this.deltas);
  }

  /**
   * Reloads the state. Sections that a delta changed during the request are kept, since the reply may be
   * older.
   */
  async reload(fetchStatus: () => Promise<unknown>): Promise<void> {
    const askedAt = this.deltas;
    this.replace(await fetchStatus(), (name) => (this.changedBy.get(name) ?? 0) <= askedAt);
  }

  private replace(source: unknown, wanted: (name: string) => boolean): string[] {
    const present = Object.entries(parseFrame(Sections.catch({}), source)).filter(
      ([name, section]) => section !== undefined && wanted(name),
    );
    this.sections = { ...this.sections, ...Object.fromEntries(present) };
    return present.map(([name]) => name);
  }
}
