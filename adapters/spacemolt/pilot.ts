import {
  Changes,
  type EntityKind,
  every,
  type Position,
  parseEach,
  parseFrame,
  Serial,
  type WorldContext,
  WorldgateError,
} from "worldgate/adapter";
import type { Atlas } from "./atlas.js";
import { Battle } from "./battle.js";
import type { AddressBudget } from "./budget.js";
import { Connection } from "./connection.js";
import type { Credentials } from "./credentials.js";
import { Feed } from "./feed.js";
import { Hearing } from "./hearing.js";
import { Notices } from "./notices.js";
import { placementOf, type Receivers } from "./pushes.js";
import type { Avatar, Settings } from "./settings.js";
import { OwnState } from "./state.js";
import { neighbourEntity, placeEntity, positionOf, selfEntity } from "./translate.js";
import { type Fields, type Frame, Lane, Poi, Sections, SystemReply, Waiting } from "./wire.js";
import { describeUnread } from "./wording.js";
import { Yields } from "./yields.js";

/** The area of a ship that is between systems, where the game names none. */
const DEEP_SPACE = "deep_space";
const MAX_VISITED = 1000;

/** One avatar's session: its connection, and a view that follows its ship. */
export class Pilot {
  readonly avatar: Avatar;
  readonly settings: Settings;
  readonly connection: Connection;
  readonly hearing: Hearing;
  readonly feed: Feed;
  readonly battle: Battle;
  readonly notices: Notices;
  readonly yields: Yields = new Yields();
  /** The places of the systems that the ship has been in, since the game lists no others. */
  readonly visited = new Map<string, Poi[]>();
  readonly state: OwnState = new OwnState();
  /** Told when the game moves the ship of its own accord, as on death. */
  onDisplaced: ((cause: string) => void) | undefined;
  private readonly kindOf: (playerId: string) => EntityKind;
  private readonly atlas: Atlas;
  private readonly receivers: Receivers;
  private readonly published = new Changes();
  private readonly surveys = new Serial();
  private system:
    | { id: string; name: string | undefined; about: string[]; pois: Poi[]; lanes: Lane[] }
    | undefined;
  /** The place whose chat history has been read. */
  private recalled: string | undefined;
  private playerId: string | undefined;
  private nextRefresh: Promise<void> | undefined;

  constructor(
    world: WorldContext<Settings>,
    avatar: Avatar,
    budget: AddressBudget,
    credentials: Credentials,
    atlas: Atlas,
  ) {
    this.avatar = avatar;
    this.settings = world.settings;
    this.kindOf = (id) => (world.agentOf(id) === undefined ? "person" : "bot");
    this.hearing = new Hearing(avatar, this.kindOf);
    this.atlas = atlas;
    this.battle = new Battle(avatar.view, () => this.playerId);
    this.notices = new Notices(avatar, () => this.playerId);
    this.feed = new Feed(avatar, () => this.state.sections.location);
    this.receivers = {
      battle: this.battle,
      notices: this.notices,
      yields: this.yields,
      hear: (payload) => this.hearing.hear(payload, this.playerId),
      observe: (payload) => this.observe(payload),
      applyOutcome: (frame) => this.applyOutcome(frame),
      reread: () => void this.tryRefresh(),
      displace: (cause) => this.onDisplaced?.(cause),
    };
    this.connection = new Connection(avatar, world.settings, budget, credentials, {
      loggedIn: (payload, gapStart) => this.loggedIn(payload, gapStart),
      frame: (frame, awaited) => this.receive(frame, awaited),
    });
    every(avatar, world.settings.refreshMs, () => this.connection.socket.online && this.refresh());
  }

  get id(): string {
    if (this.playerId) return this.playerId;
    throw new WorldgateError("world_offline", "SpaceMolt did not say who logged in. Try again shortly.");
  }

  /** The places of the current system. */
  get pois(): Poi[] {
    return this.system?.id === this.area ? this.system.pois : [];
  }

  get position(): Position {
    const { poi } = this.state;
    if (poi === undefined) return { area: this.area };
    return positionOf(this.area, this.pois.find(({ id }) => id === poi) ?? { id: poi });
  }

  /** Reads the own state anew, then the surroundings. Calls made while one is waiting share it. */
  refresh(): Promise<void> {
    this.nextRefresh ??= this.surveys.run("", async () => {
      this.nextRefresh = undefined;
      await this.state.reload(() => this.connection.query("spacemolt/get_status"));
      await this.surveyNow();
    });
    return this.nextRefresh;
  }

  /** Brings the surroundings in line with the own state. If that fails, the next refresh does it. */
  survey(): Promise<void> {
    return this.surveys.run("", () => this.surveyNow()).catch((error: unknown) => this.noteFailure(error));
  }

  /** Resolves to true once the game, freshly asked, has the ship at rest. It waits out a reconnect. */
  async comesToRest(signal: AbortSignal): Promise<boolean> {
    const { connection, state, avatar } = this;
    const deadline = performance.now() + this.settings.transitMs;
    while (performance.now() < deadline && !signal.aborted && !avatar.signal.aborted && !connection.ended) {
      const fresh = connection.socket.online && (await this.tryRefresh());
      if (fresh && !state.busy) return true;
      const before = state.sections;
      await this.published.until(() => state.sections !== before && !state.busy, connection.tickMs, signal);
    }
    return false;
  }

  tryRefresh(): Promise<boolean> {
    return this.refresh().then(
      () => true,
      (error: unknown) => {
        this.noteFailure(error);
        return false;
      },
    );
  }

  /** Sets the view's area: the charted system, plus the details that the game gives only to a ship in it. */
  showArea(): void {
    const { system, atlas, avatar } = this;
    if (!system || avatar.signal.aborted) return;
    const charted = atlas.areas.find(({ id }) => id === system.id);
    const description = [...new Set([...system.about, charted?.description])].filter(Boolean).join(" - ");
    avatar.view.setAreas([
      { id: system.id, name: system.name, ...charted, description: description || undefined },
    ]);
  }

  private get area(): string {
    return this.state.sections.location?.system_id ?? DEEP_SPACE;
  }

  private noteFailure(error: unknown): void {
    this.avatar.log.debug("the picture could not be renewed", { error });
  }

  private async loggedIn(payload: Fields, gapStart: number | undefined): Promise<void> {
    this.playerId = parseFrame(Sections, payload).player?.id ?? this.playerId;
    this.avatar.claim(this.id);
    const { recent_chat, pending_trades, unread_chat } = parseFrame(Waiting, payload);
    this.hearing.catchUp(recent_chat, gapStart, this.id, this.connection.clock);
    this.feed.forget();
    this.system = undefined;
    await this.refresh();
    await this.notices.offered(pending_trades);
    const unread = unread_chat?.private;
    if (!unread) return;
    if (gapStart === undefined) this.notices.say("unread", describeUnread(unread), unread_chat);
    else await this.hearing.recoverWhispers(this.connection, gapStart, this.id);
  }

  private receive(frame: Frame, awaited: boolean): void {
    const { steps, neverNative } = placementOf(frame);
    if (!awaited && !neverNative) this.avatar.view.native(frame.type, frame.payload);
    for (const step of steps) step(this.receivers, frame);
  }

  private observe(update: Fields): void {
    this.feed.update(update);
    if (this.feed.place !== undefined) this.publish();
  }

  private applyOutcome({ payload: { command, result }, request_id }: Frame): void {
    const imposed = request_id === undefined;
    const { state } = this;
    const before = state.sections.location;
    state.applyDelta(result);
    if (state.poi !== this.feed.place) this.feed.forget();
    if (imposed && state.sections.location !== before) this.onDisplaced?.(String(command));
    void this.survey();
  }

  private async surveyNow(): Promise<void> {
    const { state, feed, connection, avatar } = this;
    try {
      if (state.poi !== feed.place) feed.forget();
      if (state.system !== undefined && state.system !== this.system?.id) {
        const { system } = parseFrame(SystemReply, await connection.query("spacemolt/get_system"));
        this.system = system && {
          id: system.id,
          name: system.name,
          about: [system.security_status ?? [], system.description ?? []].flat(),
          pois: parseEach(avatar, Poi, system.pois),
          lanes: parseEach(avatar, Lane, system.connections),
        };
        if (this.system && this.visited.size < MAX_VISITED)
          this.visited.set(this.system.id, this.system.pois);
        this.showArea();
      }
      if (state.poi !== undefined && feed.place === undefined)
        await feed.renew(() => connection.query("spacemolt/subscribe_observation"));
    } catch (error) {
      // The game may refuse to show the surroundings, as when the ship has just left. That is no outage.
      if (!WorldgateError.is(error, "refused") && !WorldgateError.is(error, "conflict")) throw error;
      this.noteFailure(error);
    } finally {
      this.publish();
    }
    if (state.poi !== undefined && state.poi !== this.recalled) {
      this.recalled = state.poi;
      await this.hearing.recall(connection, this.id);
    }
  }

  private publish(): void {
    const { area, position, state, avatar, id } = this;
    const { location, ship } = state.sections;
    this.battle.checkHull(ship?.hull, ship?.max_hull);
    const others = state.inTransit ? [] : this.feed.neighbours.filter((other) => other.id !== id);
    avatar.view.snapshot([
      selfEntity(id, state.sections, position),
      ...this.pois.map((poi) => placeEntity(area, poi, location)),
      ...others.map((other) => neighbourEntity(other, this.kindOf(other.id), position)),
    ]);
    const lanes: Lane[] =
      this.system?.id === area
        ? this.system.lanes
        : (location?.connections ?? []).map((to) => ({ system_id: to }));
    avatar.view.setExits(lanes.map(({ system_id, name }) => ({ area: system_id, name })));
    this.published.notify();
  }
}
