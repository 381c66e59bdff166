import type { EntityInput, SpeechInput, View } from "../../adapter/scope.js";
import type { Parties } from "../../events/draft.js";
import { type Area, type Entity, type Exit, samePosition } from "../../model/entity.js";
import type { EventBody, Speech } from "../../model/event.js";
import { changedFields, toEntity } from "./entity-diff.js";
import { EntityTable } from "./entity-table.js";
import type { SpeechIndex } from "./speech-index.js";
import { plainOf, SpeechMemory } from "./speech-memory.js";

const MAX_ENTITIES = 500_000;
const MAX_AREAS = 10_000;
const MAX_EXITS = 1000;

interface ViewHost {
  /** The agent whose private view this is; undefined for a world's shared view. */
  agent: string | undefined;
  agentOf(entityId: string): string | undefined;
  speechIndex: SpeechIndex;
  interpret(input: SpeechInput, age?: "history"): { speech: Speech; parties: Parties };
  emit(event: EventBody, parties?: Parties): void;
  /** Called after an entity is put or removed. */
  changed(id: string): void;
  scrub(payload: unknown): unknown;
  skipFrame(why: string): void;
}

const partiesOf = ({ agent }: Entity): Parties | undefined =>
  agent ? { to: [], avatarOf: agent } : undefined;

/** Holds one view's state, and turns each report from the adapter into the events that differ. */
export class LiveView implements View {
  readonly entities = new EntityTable();
  readonly speech: SpeechMemory;
  areas: readonly Area[] = [];
  exits: readonly Exit[] = [];
  /** Whether the view has its first snapshot. Nobody can look before that, so earlier entity changes emit no events. */
  hasSnapshot = false;
  private readonly host: ViewHost;

  constructor(host: ViewHost) {
    this.host = host;
    this.speech = new SpeechMemory(host.speechIndex);
  }

  snapshot(entities: Iterable<EntityInput>, replaces?: (held: Entity) => boolean): void {
    const present = new Map<string, EntityInput>();
    for (const entity of entities) present.set(entity.id, entity);
    for (const held of this.entities.byId.values()) {
      if (!present.has(held.id) && (!replaces || replaces(held))) this.remove(held.id);
    }
    for (const entity of present.values()) this.put(entity);
  }

  put(input: EntityInput): void {
    this.apply(toEntity(input, this.host.agentOf(input.id)));
  }

  /** Updates an entity's `agent` field after it has become, or stopped being, an avatar. */
  retag(id: string): void {
    const held = this.get(id);
    if (held) this.apply({ ...held, agent: this.host.agentOf(id) });
  }

  remove(id: string): void {
    const entity = this.get(id);
    if (!entity) return;
    this.entities.delete(entity);
    if (this.hasSnapshot) this.host.emit({ type: "entity.left", data: { entity } }, partiesOf(entity));
    this.host.changed(id);
  }

  get(id: string): Entity | undefined {
    return this.entities.byId.get(id);
  }

  all(): Iterable<Entity> {
    return this.entities.byId.values();
  }

  at(area: string, x: number, y: number): Entity[] {
    const found: Entity[] = [];
    for (const index of this.entities.indexes(area))
      index.within({ x, y }, 0, (entity) => found.push(entity));
    return found;
  }

  setAreas(areas: Area[]): void {
    this.areas = areas.slice(0, MAX_AREAS);
  }

  setExits(exits: Exit[]): void {
    this.exits = exits.slice(0, MAX_EXITS);
  }

  hear(input: SpeechInput): boolean {
    this.requireFit(input);
    if (this.speech.has(input.id)) return false;

    const { speech, parties } = this.host.interpret(input);
    this.host.emit({ type: "speech.heard", data: speech }, parties);
    this.speech.add(speech, parties);
    return true;
  }

  markHeard(id: string): void {
    this.speech.mark(id);
  }

  addHistory(input: SpeechInput): void {
    this.requireFit(input);
    const { speech, parties } = this.host.interpret(input, "history");
    this.speech.addHistory(speech, parties);
  }

  editSpeech(id: string, text: string, givenPlain?: string): void {
    const plain = plainOf(text, givenPlain);
    if (!this.speech.edit(id, text, plain)) return;
    this.host.emit({ type: "speech.edited", data: { id, text, plain } }, this.speech.partiesOf(id));
  }

  deleteSpeech(id: string): void {
    const parties = this.speech.partiesOf(id);
    if (this.speech.delete(id)) this.host.emit({ type: "speech.deleted", data: { id } }, parties);
  }

  notice(name: string, text: string, payload?: unknown): void {
    if (typeof name !== "string" || typeof text !== "string")
      throw new TypeError("A notice needs a name and text");
    if (this.host.agent === undefined) throw new TypeError("A notice belongs in the avatar's view");
    const data = { name, text: String(this.host.scrub(text)), payload: this.host.scrub(payload) };
    this.host.emit({ type: "notice", data });
  }

  native(name: string, payload: unknown): void {
    this.host.emit({ type: "native", data: { name, payload: this.host.scrub(payload) ?? null } });
  }

  private requireFit({ id, speaker, text, direct }: SpeechInput): void {
    if (typeof id !== "string" || typeof text !== "string" || typeof speaker.id !== "string") {
      throw new TypeError("Speech needs a string id, text and speaker id");
    }
    if (direct && this.host.agent === undefined) {
      throw new TypeError("A whisper belongs in the avatar's view: every agent reads the world's");
    }
  }

  private apply(entity: Entity): void {
    const before = this.get(entity.id);
    if (!before && this.entities.byId.size >= MAX_ENTITIES) {
      this.host.skipFrame(`more than ${MAX_ENTITIES} entities`);
      return;
    }
    // Emit before storing, so that an entity that cannot be serialised throws and stays out of the state.
    if (this.hasSnapshot) this.announce(before, entity);
    this.entities.set(entity, before);
    this.host.changed(entity.id);
  }

  private announce(before: Entity | undefined, entity: Entity): void {
    if (!before) {
      this.host.emit({ type: "entity.appeared", data: { entity } }, partiesOf(entity));
      return;
    }
    const from = before.position;
    const changed = changedFields(before, entity);
    if (!samePosition(from, entity.position))
      this.host.emit({ type: "entity.moved", data: { entity, from } });
    if (changed.length > 0) this.host.emit({ type: "entity.changed", data: { entity, changed } });
  }
}
