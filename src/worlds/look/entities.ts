import { pageByKey } from "../../common/paging.js";
import type { Entity, EntityKind, Position } from "../../model/entity.js";
import { WorldgateError } from "../../model/errors.js";
import type { Page, PageRequest } from "../../model/fields.js";
import { areasOf } from "../state/entity-table.js";
import type { Sight } from "../state/sight.js";

interface EntityQuery extends PageRequest {
  kind?: EntityKind[] | undefined;
  area?: string | undefined;
  near?: string | undefined;
  radius?: number | undefined;
  name?: string | undefined;
}

const POINT = /^(-?\d{1,9}(?:\.\d+)?),\s*(-?\d{1,9}(?:\.\d+)?)$/;

const invalid = (field: string, detail: string): WorldgateError =>
  new WorldgateError("invalid_request", detail, { field });

function centreOf(sight: Sight, self: Entity | undefined, { near, area }: EntityQuery): Position {
  const [, x, y] = POINT.exec(near ?? "") ?? [];
  if (x !== undefined && y !== undefined) {
    const [only, another] = sight.areas;
    const within = area ?? self?.position?.area ?? (another ? undefined : only?.id);
    if (within === undefined) throw invalid("area", '"area" is required with a point in this world.');
    return { area: within, x: Number(x), y: Number(y) };
  }
  const centre = near === undefined ? self : sight.find(near, "near");
  if (centre?.position) return centre.position;
  throw invalid("near", '"near" must be "x,y" or an entity that has a position. A radius needs a centre.');
}

/** Entities by id, or nearest first when the query has a centre. */
export function findEntities(sight: Sight, self: Entity | undefined, query: EntityQuery): Page<Entity> {
  const { kind, area, radius, limit, cursor = "0" } = query;
  const name = query.name?.toLowerCase();
  const matches = (entity: Entity): boolean =>
    (!kind || kind.includes(entity.kind)) &&
    (area === undefined || areasOf(entity).includes(area)) &&
    (name === undefined || entity.name?.toLowerCase().includes(name) === true);
  if (query.near === undefined && radius === undefined) {
    return pageByKey([...sight.all()].filter(matches), ({ id }) => id, query);
  }

  if (!/^\d{1,9}$/.test(cursor)) throw invalid("cursor", '"cursor" must be the `next` of the same search.');
  const end = Number(cursor) + limit;
  const wanted = name === undefined && area === undefined ? end + 1 : Infinity;
  const found = sight
    .nearest({ from: centreOf(sight, self, query), radius, kinds: kind }, wanted)
    .map(({ entity }) => entity)
    .filter(matches);
  return { items: found.slice(Number(cursor), end), next: found.length > end ? String(end) : undefined };
}
