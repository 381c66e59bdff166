import { pause } from "../../client/pause.js";
import type { Worldgate } from "../../client/worldgate.js";
import type { Area, Entity } from "../../model/entity.js";
import type { WorldEvent } from "../../model/event.js";
import { asError, listUpTo, path } from "../api.js";
import { MAX_LINES, Transcript } from "./transcript.js";

const MAX_ENTITIES = 50_000;
const MAX_AREAS = 10_000;
const MAX_ENDED = 100;
const RETRY_MS = 2000;
const FOLLOWED = ["entity.*", "speech.*", "notice", "action.finished", "world.status", "avatar.status"];

/** What one reader sees of a world, kept current from the event feed. */
export class Mirror {
  entities = new Map<string, Entity>();
  areas: Area[] = [];
  transcript = new Transcript();
  /** The ids of the reader's latest actions to have finished. */
  ended: string[] = [];
  loaded = false;
  error: Error | undefined;
  private readonly listeners = new Set<() => void>();
  private readonly client: Worldgate;
  private readonly world: string;
  private readonly agent: string | undefined;
  private readonly onStatus: () => void;

  constructor(client: Worldgate, world: string, agent: string | undefined, onStatus: () => void) {
    this.client = client;
    this.world = world;
    this.agent = agent;
    this.onStatus = onStatus;
  }

  /** Returns the function that unsubscribes. */
  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.follow(signal);
      } catch (error) {
        this.error = asError(error);
        this.changed();
        await pause(RETRY_MS, signal);
      }
    }
  }

  async loadAreas(signal: AbortSignal): Promise<void> {
    this.areas = await this.list(MAX_AREAS, "areas", signal);
    this.changed();
  }

  /** Applies events to the mirror. Returns when the snapshot must be loaded again. */
  private async follow(signal: AbortSignal): Promise<void> {
    const scope = { worlds: [this.world], own: true };
    // The cursor is taken before the snapshot. Events carry whole entities, so applying one twice is harmless.
    const { events, next } = await this.client.request<{ events: WorldEvent[]; next: string }>(
      "GET",
      "/v1/events",
      { query: { ...scope, types: ["speech.*", "notice"], limit: MAX_LINES }, signal },
    );
    // The avatar may have joined or left before this cursor.
    this.onStatus();
    this.transcript = new Transcript();
    for (const event of events) this.transcript.apply(event);
    await this.loadPicture(signal);

    let dropped = false;
    const back = new AbortController();
    // A restarted gateway learns its worlds again without events, so resuming is not enough.
    const onConnection = (up: boolean): void => {
      if (up && dropped) back.abort();
      dropped = !up;
    };
    const feed = this.client.events({
      after: next,
      filter: { ...scope, types: FOLLOWED },
      signal: AbortSignal.any([signal, back.signal]),
      onConnection,
    });
    for await (const event of feed) {
      if (event.type === "feed.gap") return;
      await this.apply(event, signal);
      this.changed();
    }
  }

  private async apply(event: WorldEvent, signal: AbortSignal): Promise<void> {
    this.transcript.apply(event, performance.now());
    // The admin's feed has every avatar's private events, but its mirror shows only the shared view.
    if (event.agent !== undefined && event.agent !== this.agent) return;
    if ("entity" in event.data) {
      const { entity } = event.data;
      if (event.type === "entity.left") this.entities.delete(entity.id);
      else if (this.entities.size < MAX_ENTITIES || this.entities.has(entity.id))
        this.entities.set(entity.id, entity);
    } else if (event.type === "world.status" || event.type === "avatar.status") {
      this.onStatus();
      await this.loadPicture(signal);
    } else if (event.type === "action.finished") {
      const { id, kind } = event.data.action;
      this.ended = [...this.ended.slice(1 - MAX_ENDED), id];
      // A first snapshot and a change of areas come without events.
      if (kind === "join" || kind === "leave") {
        this.onStatus();
        await this.loadPicture(signal);
      } else if (kind !== "speak") await this.loadAreas(signal);
    }
  }

  private async loadPicture(signal: AbortSignal): Promise<void> {
    const [entities, areas] = await Promise.all([
      this.list<Entity>(MAX_ENTITIES, "entities", signal),
      this.list<Area>(MAX_AREAS, "areas", signal),
    ]);
    this.entities = new Map(entities.map((entity) => [entity.id, entity]));
    this.areas = areas;
    this.loaded = true;
    this.error = undefined;
    this.changed();
  }

  private list<T>(most: number, plural: string, signal: AbortSignal): Promise<T[]> {
    return listUpTo<T>(most, this.client, path`/v1/worlds/${this.world}/${plural}`, signal);
  }

  private changed(): void {
    for (const listener of this.listeners) listener();
  }
}
