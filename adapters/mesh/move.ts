import { type Arrival, type Destination, type EntityInput, WorldgateError } from "worldgate/adapter";
import type { Session } from "./connection.js";
import type { Dialect } from "./dialect.js";

export function requireReachable(dialect: Dialect, { x }: Destination): void {
  if (dialect.name === "go" || x === undefined) return;
  throw new WorldgateError("unsupported", "This older Mesh server has no coordinates. Name only an {area}.");
}

function beside(
  { id, name = id, position, areas = [] }: EntityInput,
  current: string | undefined,
): Destination {
  if (position?.x !== undefined) return { ...position, x: position.x + 1 };
  const area = position?.area ?? areas.find((room) => room === current) ?? areas[0];
  if (area !== undefined) return { area };
  const detail = `${JSON.stringify(name)} is in no room that you can see. Speak with "to" instead.`;
  throw new WorldgateError("unreachable", detail);
}

/** No frame reports movement, so where someone stands is read again before going there. */
async function latest({ avatar, dialect, rooms }: Session, entity: EntityInput): Promise<EntityInput> {
  if (dialect.name === "go") await rooms.refresh();
  return avatar.view.get(entity.id) ?? entity;
}

export async function move(session: Session, to: Destination, signal: AbortSignal): Promise<Arrival> {
  const { dialect, directory, rooms, requester } = session;
  requireReachable(dialect, to);
  const {
    area: wanted,
    x,
    y,
    z,
  } = to.entity ? beside(await latest(session, to.entity), directory.current) : to;
  const { id: area } = await rooms.find(wanted, "to.area");
  await rooms.join(area, true, signal);
  const self = directory.participants.get(directory.me);
  if (x === undefined || y === undefined) {
    return { position: (self && directory.toEntity(self).position) ?? { area }, confirmed: true };
  }
  const spot = { x, y: z ?? self?.spot?.y ?? 0, z: y };
  await requester.tell({ type: "move", ...spot, roomId: area }, signal);
  directory.update(directory.me, { room: area, spot });
  return { position: { area, x, y, z: spot.y }, confirmed: false };
}
