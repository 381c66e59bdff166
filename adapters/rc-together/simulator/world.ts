import { EventEmitter } from "node:events";
import { worldNow } from "../../simulation/clock.js";
import { type Cell, distance, isBlock, type NewEntity, nameOf, timestamp, type WireEntity } from "./wire.js";

let lastId = 0;

/** Ids follow the clock, so one that a client kept from an earlier run never names something else. */
export function nextId(): number {
  lastId = Math.max(lastId + 1, worldNow() * 100);
  return lastId;
}

interface SpokenMessage {
  text: string;
  sent_at: string;
  mentioned_entity_ids: number[];
}

export interface Speech {
  senderId: number;
  text: string;
  mentionedIds: number[];
}

interface WorldEvents {
  /** The whole entity after any change. */
  entity: [WireEntity];
  /** A message that a bot posted through the REST API. */
  posted: [Speech];
}

/** The grid and what stands on it. It holds state only; the REST routes enforce the rules. */
export class World extends EventEmitter<WorldEvents> {
  readonly cols: number;
  readonly rows: number;
  readonly #entities = new Map<number, WireEntity>();

  constructor(cols: number, rows: number) {
    super();
    this.cols = cols;
    this.rows = rows;
  }

  get size(): number {
    return this.#entities.size;
  }

  all(): WireEntity[] {
    return [...this.#entities.values()];
  }

  find(id: number): WireEntity | undefined {
    return this.#entities.get(id);
  }

  get(id: number): WireEntity {
    const entity = this.find(id);
    if (!entity) throw new Error(`The simulated world has no entity ${id}`);
    return entity;
  }

  contains({ x, y }: Cell): boolean {
    return x >= 0 && y >= 0 && x < this.cols && y < this.rows;
  }

  at(cell: Cell): WireEntity[] {
    return this.all().filter((entity) => distance(entity.pos, cell) === 0);
  }

  isBlocked(cell: Cell): boolean {
    return this.at(cell).some(isBlock);
  }

  add(entity: NewEntity, id: number = nextId()): WireEntity {
    return this.#store({ ...entity, id });
  }

  /** A field set to undefined is removed from the entity, as an unset `owner` is on the wire. */
  update(id: number, patch: Partial<NewEntity>): WireEntity {
    const entity = this.get(id);
    const touched = "updated_at" in entity ? { updated_at: timestamp() } : {};
    return this.#store({ ...entity, ...touched, ...patch, id });
  }

  remove(id: number): WireEntity {
    const deleted = { ...this.get(id), deleted: true };
    this.#entities.delete(id);
    this.emit("entity", deleted);
    return deleted;
  }

  /** Chat has no frame of its own: the message becomes part of the speaker and repeats with every update. */
  say(id: number, text: string, sentAt: string = timestamp()): SpokenMessage {
    const message = { text, sent_at: sentAt, mentioned_entity_ids: this.#mentionedIn(text) };
    this.update(id, { message });
    return message;
  }

  #mentionedIn(text: string): number[] {
    return this.all()
      .filter((entity) => entity.type === "Avatar" || (entity.type === "Bot" && entity.can_be_mentioned))
      .filter((entity) => text.includes(`@**${nameOf(entity)}**`))
      .map((entity) => entity.id);
  }

  #store(entity: WireEntity): WireEntity {
    // The JSON round trip keeps exactly what the wire carries, and shares no object with the caller.
    const stored: WireEntity = JSON.parse(JSON.stringify(entity));
    this.#entities.set(stored.id, stored);
    this.emit("entity", stored);
    return stored;
  }
}
