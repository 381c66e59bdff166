import { pageByKey } from "../../common/paging.js";
import { Smallest } from "../../common/smallest.js";
import { type Entity, EntityKind, type Position } from "../../model/entity.js";
import { WorldgateError } from "../../model/errors.js";
import type { Page, PageRequest } from "../../model/fields.js";
import { areasOf } from "../state/entity-table.js";
import { byNearness, type MergedView, type Ranked, type Sighting } from "../state/merged-view.js";

interface EntityQuery extends PageRequest {
  kind?: EntityKind[] | undefined;
  area?: string | undefined;
  near?: string | undefined;
  radius?: number | undefined;
  name?: string | undefined;
  type?: string | undefined;
}

const NUMBER = String.raw`(-?\d{1,9}(?:\.\d+)?)`;
const POINT = new RegExp(String.raw`^${NUMBER},\s*${NUMBER}(?:,\s*${NUMBER})?$`);

const invalid = (field: string, detail: string): WorldgateError =>
  new WorldgateError("invalid_request", detail, { field });

function centreOf(view: MergedView, self: Entity | undefined, { near, area }: EntityQuery): Position {
  const [, x, y, z] = POINT.exec(near ?? "") ?? [];
  if (x !== undefined && y !== undefined) {
    const [only, another] = view.areas;
    const within = area ?? self?.position?.area ?? (another ? undefined : only?.id);
    if (within === undefined) throw invalid("area", '"area" is required with a point in this world.');
    return { area: within, x: Number(x), y: Number(y), z: z === undefined ? undefined : Number(z) };
  }
  const centre = near === undefined ? self : view.find(near, "near");
  if (centre?.position) return centre.position;
  throw invalid("near", '"near" must be "x,y" or an entity that has a position. A radius needs a centre.');
}

/** Entities by id, or nearest first when the query has a centre. */
export function findEntities(view: MergedView, self: Entity | undefined, query: EntityQuery): Page<Entity> {
  const { kind, area, radius, limit, cursor } = query;
  const name = query.name?.toLowerCase();
  const type = query.type?.toLowerCase();
  const matches = (entity: Entity): boolean =>
    (!kind || kind.includes(entity.kind)) &&
    (type === undefined || entity.type.toLowerCase() === type) &&
    (area === undefined || areasOf(entity).includes(area)) &&
    (name === undefined || entity.name?.toLowerCase().includes(name) === true);
  if (query.near === undefined && radius === undefined) {
    return pageByKey(view.all().filter(matches), ({ id }) => id, query);
  }

  const last = cursor === undefined ? undefined : parseCursor(cursor);
  const near = { from: centreOf(view, self, query), radius, kinds: kind, type };
  const nearest = new Smallest<Sighting>(limit + 1, byNearness);
  const offer = (sighting: Sighting): void => {
    if (matches(sighting.entity) && (!last || byNearness(sighting, last) > 0)) nearest.offer(sighting);
  };
  // The first page of a plain search need not visit everything.
  if (!last && name === undefined && area === undefined) view.nearest(near, limit + 1).forEach(offer);
  else view.visit(near, (entity, distance) => offer({ entity, distance }));
  const found = nearest.items();
  const end = found.length > limit ? found[limit - 1] : undefined;
  return { items: found.slice(0, limit).map(({ entity }) => entity), next: end && cursorAt(end) };
}

const cursorAt = ({ distance, entity }: Sighting): string => `${distance},${entity.kind},${entity.id}`;

/** Reads a cursor, which names the last entity of the previous page. */
function parseCursor(cursor: string): Ranked {
  const [, distance, kind, id = ""] = /^([^,]+),(\w+),(.*)$/s.exec(cursor) ?? [];
  const known = EntityKind.safeParse(kind).data;
  if (known && Number(distance) >= 0) return { distance: Number(distance), entity: { kind: known, id } };
  throw invalid("cursor", '"cursor" must be the `next` of the same search.');
}
