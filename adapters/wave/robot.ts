import {
  type Arrival,
  type Destination,
  type Link,
  Pacer,
  type Poller,
  poll,
  WorldgateError,
  z,
} from "worldgate/adapter";
import { DataApi, dataOf, type Operation, type Outcome } from "./api.js";
import { answerCalls } from "./callbacks.js";
import type { RobotAvatar, Settings } from "./config.js";
import { type BlipRef, WaveId } from "./ids.js";
import { Reader } from "./reader.js";
import { signIn } from "./registration.js";
import { type Followed, Waves } from "./waves.js";
import type { Blip } from "./wire.js";

// The server sends a callback for every keystroke, so rounds need a minimum gap.
const MIN_ROUND_GAP_MS = 250;
const POSITION_KEY = "position";

/** One avatar: a robot account, its waves, and the rounds that keep them fresh. */
export class Robot {
  readonly address: string;
  readonly api: DataApi;
  readonly settings: Settings;
  readonly avatar: RobotAvatar;
  private readonly waves: Waves;
  private readonly reader: Reader;
  private poller: Poller | undefined;
  private calledBack = false;
  private nextSearchAt = 0;
  /** Set while the robot has never been in a wave. It enters the first one that it finds. */
  private awaitsFirstWave = false;

  constructor(avatar: RobotAvatar, settings: Settings) {
    this.avatar = avatar;
    this.settings = settings;
    this.address = avatar.account.clientId;
    this.api = new DataApi(avatar, avatar.account, settings.url);
    this.waves = new Waves(avatar.view, this.address, settings.settleMs, this.api.clock);
    this.reader = new Reader(avatar, this.api, this.waves, settings);
  }

  async join(): Promise<this> {
    const { avatar, settings } = this;
    const onBundle = (waveId: string): void => {
      this.calledBack = true;
      this.touch(waveId);
    };
    await signIn(avatar, this.api, avatar.onCallback(answerCalls(avatar, settings.url, onBundle)));
    if (!avatar.resumed) await avatar.storage.delete(POSITION_KEY);
    const stoodIn = await avatar.storage.get(POSITION_KEY, z.string());
    const at = avatar.resumed ? undefined : avatar.at;
    this.awaitsFirstWave = stoodIn === undefined && at === undefined;
    const failed = stoodIn === undefined ? [] : await this.reader.fetch([stoodIn]);
    // A wave that cannot be fetched just now is not lost.
    this.waves.enter(failed.length > 0 || this.waves.followed.has(stoodIn ?? "") ? stoodIn : undefined);

    const pacer = new Pacer([{ count: 1, perMs: Math.min(MIN_ROUND_GAP_MS, settings.pollMs) }]);
    const run = (link: Link): Promise<void> => pacer.take(link.signal).then(() => this.round(link));
    this.poller = poll(avatar, { everyMs: settings.pollMs, run });
    await this.poller.whenReady();
    if (at) await this.move(at, "at");
    return this;
  }

  async move({ x, y, area, entity }: Destination, field = "to"): Promise<Arrival> {
    if (x !== undefined || y !== undefined) {
      const detail = `Waves have no coordinates. Use "${field}": {"area": ...} with a wave's id or title.`;
      throw new WorldgateError("invalid_request", detail, { field });
    }
    const theirs = entity?.areas ?? [];
    const shared = theirs.find((id) => id === this.waves.current) ?? theirs[0];
    const { wave } = await this.fetch(this.resolve(area ?? shared, `${field}.area`), `${field}.area`);
    await this.enter(wave.id);
    return { position: { area: wave.id }, confirmed: true };
  }

  /** The id of the wave that a caller means by an id or a title; by default, the current one. */
  resolve(area: string | undefined, field: string): string {
    const titled = [...this.waves.followed.values()].filter(
      ({ wave }) => area !== undefined && wave.title?.toLowerCase() === area.toLowerCase(),
    );
    const byTitle = titled.length === 1 ? titled[0]?.wave.id : undefined;
    const id = area === undefined ? this.waves.current : (WaveId.safeParse(area).data ?? byTitle);
    if (id !== undefined) return id;
    if (area === undefined) {
      const detail = `You are in no wave. Move to one, have someone add ${this.address} to one, or run robot.createWavelet.`;
      throw new WorldgateError("invalid_request", detail, { field });
    }
    const detail = `No single wave has the id or title ${JSON.stringify(area)}. Look for exits, or run robot.search.`;
    throw new WorldgateError("not_found", detail, { field });
  }

  /** A wave as last seen, fetched only if it is not followed yet. */
  async known(waveId: string, field: string): Promise<Followed> {
    return this.waves.followed.get(waveId) ?? this.fetch(waveId, field);
  }

  /** Whether a wave had no blips when it was last seen. */
  isEmpty(waveId: string): boolean {
    return this.waves.followed.get(waveId)?.wave.blipIds.size === 0;
  }

  /** A blip as it is now or, unless `fresh`, as last seen. */
  async findBlip(ref: BlipRef, field: string, fresh: boolean): Promise<Followed & { blip: Blip }> {
    const held = this.waves.followed.get(ref.waveId);
    const followed = !fresh && held?.wave.blips.has(ref.blipId) ? held : await this.fetch(ref.waveId, field);
    const blip = followed.wave.blips.get(ref.blipId);
    if (blip) return { ...followed, blip };
    throw new WorldgateError("not_found", "That wave has no such blip. It may have been deleted.", { field });
  }

  /** Throws if the first operation is refused. A later one's failure undoes nothing, and is only returned. */
  async write(waveId: string, operations: Operation[]): Promise<Outcome[]> {
    const { leaving, followed } = this.waves;
    const leaves = operations.some(
      ({ method, params }) => method === "wavelet.removeParticipant" && params.participantId === this.address,
    );
    if (leaves && followed.has(waveId)) leaving.add(waveId);
    try {
      const outcomes = await this.api.batch(operations);
      dataOf(outcomes[0]);
      return outcomes;
    } catch (error) {
      if (leaves && !WorldgateError.is(error, "outcome_unknown")) leaving.delete(waveId);
      throw error;
    } finally {
      // No callback tells a robot of its own changes.
      this.reader.touch(waveId);
    }
  }

  /** Fetches a wave soon, without waiting for the next scheduled round. */
  touch(waveId: string): void {
    this.reader.touch(waveId);
    this.poller?.soon();
  }

  private async fetch(waveId: string, field: string): Promise<Followed> {
    if ((await this.reader.fetch([waveId])).length > 0) {
      const detail = `Wave could not fetch ${waveId}, though it answers otherwise. Try later, or use another wave.`;
      throw new WorldgateError("world_offline", detail, { field });
    }
    const followed = this.waves.followed.get(waveId);
    if (followed) return followed;
    const detail = `The robot cannot open ${waveId}. Check the id, or have a participant add ${this.address}.`;
    throw new WorldgateError("not_found", detail, { field });
  }

  private async enter(waveId: string): Promise<void> {
    this.awaitsFirstWave = false;
    this.waves.enter(waveId);
    await this.avatar.storage.set(POSITION_KEY, waveId);
  }

  /**
   * Runs one poll. Once callbacks arrive, it searches only every `refetchMs`, to catch any that were lost.
   */
  private async round(link: Link): Promise<void> {
    const due = this.nextSearchAt;
    const search = !this.calledBack || performance.now() >= due;
    // A round that fails is followed by a search.
    this.nextSearchAt = 0;
    await this.reader.round(search, link);
    link.signal.throwIfAborted();
    this.nextSearchAt = search ? performance.now() + this.settings.refetchMs : due;
    if (!this.awaitsFirstWave) return;
    const { followed } = this.waves;
    const latest = [...this.reader.listed.keys(), ...followed.keys()].find((id) => followed.has(id));
    if (latest !== undefined) await this.enter(latest);
  }
}
