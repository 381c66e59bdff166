import { hash } from "node:crypto";
import { wordsOf } from "../model/bridge.js";
import type { Entity } from "../model/entity.js";
import type { WorldEvent } from "../model/event.js";
import type { Entry } from "./entry.js";

const MAX_SUMMED_UP = 200;
const REMEMBERED_LINES = 100;

/** The net effect of the events that a text `listen` left out. */
export interface Summary {
  beings: { world: string; came: boolean; entity: Pick<Entity, "id" | "name"> }[];
  /** The latest status event of each world and avatar. */
  statuses: WorldEvent[];
}

/** Sums up the events that are not worth waking a model for. */
export class Digest {
  private readonly agent: string;
  private readonly beings = new Map<string, Summary["beings"][number]>();
  private readonly statuses = new Map<string, WorldEvent>();
  private seenTo = 0;

  constructor(agent: string) {
    this.agent = agent;
  }

  get summary(): Summary {
    return { beings: [...this.beings.values()], statuses: [...this.statuses.values()] };
  }

  /**
   * Returns true if the event can be left out of the reply: it is minor and has been summed up, or the
   * caller already has this outcome.
   */
  absorbs(entry: Entry): boolean {
    if (entry.type === "action.finished") return entry.parties.told === true;
    if (!/^entity\.|\.status$/.test(entry.type)) return false;
    // A listen that loses a race with another reads the same events again, so note each only once.
    if (entry.seq > this.seenTo) this.note(entry.event);
    this.seenTo = Math.max(this.seenTo, entry.seq);
    return true;
  }

  private note(event: WorldEvent): void {
    const { type, world, data } = event;
    if (type !== "entity.appeared" && type !== "entity.left") {
      this.statuses.set(`${type} ${world}`, event);
      return;
    }
    const { id, name, kind, agent } = data.entity;
    if ((kind !== "person" && kind !== "bot") || agent === this.agent) return;
    const key = `${world} ${id}`;
    if (!this.beings.delete(key) && this.beings.size < MAX_SUMMED_UP) {
      this.beings.set(key, { world, came: type === "entity.appeared", entity: { id, name } });
    }
  }
}

/**
 * A line of speech that an agent has been given. `id` is a hash of the original's world and id. `copyIn` is
 * the world where it was heard, if it was a bridge's copy. `words` is a hash of the speaker and text, kept
 * until a copy has been matched to the line.
 */
export type GivenLine = [id: string, copyIn?: string | null, words?: string];

const shortHash = (text: string): string => hash("sha256", text, "base64url").slice(0, 10);

/** Adds speech to the lines given, and says whether it is only a bridge's copy of one of them. */
export function withLine(
  given: GivenLine[],
  { event, parties }: Entry,
  agent: string,
): { given: GivenLine[]; isRepeat: boolean } {
  if (event.type !== "speech.heard" || event.data.direct) return { given, isRepeat: false };
  const { relayed } = event.data;
  const origin = relayed ?? { ...event.data, world: event.world };
  const id = shortHash(`${origin.world} ${origin.id}`);
  const words = shortHash(`${origin.world} ${origin.speaker.id} ${wordsOf(event.data)}`);
  if (relayed) {
    // Several copies in one world are parts of one long line, so they do not count as repeats.
    const byId = given.findIndex((line) => line[0] === id && line[1] !== event.world);
    // Some worlds give a line another id for each listener.
    const index = byId >= 0 ? byId : given.findIndex((line) => line[2] === words);
    if (index >= 0) {
      const matched: GivenLine = [id, given[index]?.[1] ?? null];
      return { given: given.with(index, matched), isRepeat: !parties.to.includes(agent) };
    }
  }
  const line: GivenLine = relayed ? [id, event.world] : [id, null, words];
  return { given: [...given, line].slice(-REMEMBERED_LINES), isRepeat: false };
}
