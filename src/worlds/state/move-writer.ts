import { fieldsJson, flat } from "../../common/json-text.js";
import { RecentMap } from "../../common/recent.js";
import type { JsonText } from "../../events/draft.js";
import type { Entity, Position } from "../../model/entity.js";
import { changedFields } from "./entity-diff.js";

const MAX_MOVERS = 10_000;
const MAX_KEPT_CHARS = 1000;

/** The JSON of a move within one area, apart from its coordinates and its time. */
interface Outline {
  /** A copy, since an adapter can edit the entity that a view holds. */
  of: Entity;
  area: string;
  beforeTo: string;
  beforeTime: string;
  beforeFrom: string;
  /** About the length of a whole move. */
  chars: number;
}

type Cell = Position & { x: number; y: number };

const isCell = (position: Position | undefined): position is Cell =>
  position?.x !== undefined && position.y !== undefined && position.place === undefined;

const isPlain = (value: unknown): boolean => value === null || typeof value !== "object";

class Step implements JsonText {
  private readonly outline: Outline;
  private readonly x: number;
  private readonly y: number;
  private readonly fromX: number;
  private readonly fromY: number;
  private readonly seenAt: string;

  constructor(outline: Outline, to: Cell, from: Cell, seenAt: string) {
    this.outline = outline;
    this.x = to.x;
    this.y = to.y;
    this.fromX = from.x;
    this.fromY = from.y;
    this.seenAt = seenAt;
  }

  get length(): number {
    return this.outline.chars;
  }

  toString(): string {
    const { beforeTo, beforeTime, beforeFrom } = this.outline;
    return `${beforeTo}${this.x},"y":${this.y}${beforeTime}${this.seenAt}${beforeFrom}${this.fromX},"y":${this.fromY}}}`;
  }
}

/** The data of `entity.moved`, around an entity that is JSON already. */
export const moveJson = (entityJson: string, from: Position | undefined): string =>
  from ? `{"entity":${entityJson},"from":${JSON.stringify(from)}}` : `{"entity":${entityJson}}`;

/**
 * Writes the data of `entity.moved`. Most of a busy world's events are steps on a grid that change
 * nothing else, so the rest of each mover is written once.
 */
export class MoveWriter {
  private readonly outlines = new RecentMap<Outline>(MAX_MOVERS);

  write(entity: Entity, from: Position | undefined): JsonText {
    const to = entity.position;
    if (!isCell(to) || !isCell(from) || to.area !== from.area) return moveJson(JSON.stringify(entity), from);
    const outline = this.outlines.get(entity.id);
    if (outline && outline.area === to.area && changedFields(outline.of, entity).length === 0)
      return new Step(outline, to, from, entity.seenAt);
    const json = moveJson(JSON.stringify(entity), from);
    // What is nested in props would not be copied, and so could change unseen.
    if (json.length <= MAX_KEPT_CHARS && Object.values(entity.props).every(isPlain))
      this.outlines.set(entity.id, outlineOf(entity, to.area, json.length));
    return json;
  }
}

function outlineOf(entity: Entity, area: string, chars: number): Outline {
  const { id, kind, type, name, areas, agent, props } = entity;
  const cell = JSON.stringify({ area, x: 0 }).slice(0, -"0}".length);
  return {
    of: { ...entity, areas: areas && [...areas], props: { ...props } },
    area,
    beforeTo: flat('{"entity":{', fieldsJson({ id, kind, type, name }), ',"position":', cell),
    beforeTime: flat("},", fieldsJson({ areas, agent, props }), ',"seenAt":"'),
    beforeFrom: flat('"},"from":', cell),
    chars,
  };
}
