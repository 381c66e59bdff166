import { hash } from "node:crypto";
import { wordsOf } from "../model/bridge.js";
import type { Entity } from "../model/entity.js";
import type { WorldEvent } from "../model/event.js";
import type { Entry } from "./entry.js";

const MAX_SUMMED_UP = 200;
const REMEMBERED_KEYS = 200;
const KEY_TEXT_LENGTH = 40;

/** What a text `listen` passed over, by its net effect. */
export interface Summary {
  beings: { world: string; came: boolean; entity: Pick<Entity, "id" | "name"> }[];
  /** The latest of each world and avatar. */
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

  /** Whether it has taken the event in, so that the event need not be given. */
  absorbs(entry: Entry): boolean {
    if (entry.type === "action.finished") return entry.parties.told === true;
    if (!/^entity\.|\.status$/.test(entry.type)) return false;
    // A listen that another has overtaken reads the same events again.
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

/** A line that an agent has been given, and the world in which it was a bridge's copy, if it was. */
export type GivenLine = [key: string, copyIn?: string];

/**
 * The list with this speech added, or undefined if it is a bridge's copy of a line that is on it. Some worlds
 * give a line another id for each listener, so its speaker and first words name it too.
 */
export function withLine(
  given: GivenLine[],
  { event, parties }: Entry,
  agent: string,
): GivenLine[] | undefined {
  if (event.type !== "speech.heard") return given;
  const { relayed } = event.data;
  const { world, id, speaker } = relayed ?? { ...event.data, world: event.world };
  const keys = [id, `${speaker.id} ${wordsOf(event.data).slice(0, KEY_TEXT_LENGTH)}`].map((name) =>
    hash("sha256", `${world} ${name}`, "base64url").slice(0, 10),
  );
  // The copies in one world are the parts of a long line.
  const isRepeat = given.some(([key, copyIn]) => keys.includes(key) && copyIn !== event.world);
  if (relayed && isRepeat && !parties.to.includes(agent)) return undefined;
  return [...given, ...keys.map((key): GivenLine => (relayed ? [key, event.world] : [key]))].slice(
    -REMEMBERED_KEYS,
  );
}
