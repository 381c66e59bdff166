import type { Entity } from "../../model/entity.js";
import type { Terrain } from "../../model/terrain.js";
import { isSomeone, nameOf, shorten } from "../world/appearance.js";
import type { WorldController } from "../world/controller.js";
import type { Brush } from "./brush.js";
import { type Box, boxAround, type Camera, holds, middleOf, type Point } from "./camera.js";
import { type Mark, paintFloor, paintMarks, paintZone } from "./grid-paint.js";
import { cornersOf, groundAt } from "./ground.js";
import type { Scene } from "./viewport.js";

/** The opening view shows cells no smaller than this, around the avatar. */
const READABLE_CELL_PX = 26;
const MAX_ZONES = 200;

const cellOf = ({ x, y }: Point): Point => ({ x: Math.round(x) || 0, y: Math.round(y) || 0 });

/** One area as a grid of cells, with cell (x, y) centred on that point. It is seen from above. */
export class GridScene implements Scene {
  private readonly controller: WorldController;
  private readonly area: string;
  /** The area's edges, where the world names any. */
  private readonly floor: Box | undefined;
  /** The world's axis that runs down the map. */
  private readonly down: "y" | "z";
  private readonly terrain: Terrain | undefined;

  constructor(controller: WorldController, area: string, terrain: Terrain | undefined) {
    this.controller = controller;
    this.area = area;
    this.terrain = terrain;
    const { width, height, up } = controller.mirror.areas.find(({ id }) => id === area) ?? {};
    this.down = up === "y" ? "z" : "y";
    this.floor =
      width && height ? { left: -0.5, top: -0.5, right: width - 0.5, bottom: height - 0.5 } : undefined;
  }

  bounds(): Box {
    if (this.floor) return this.floor;
    const ground = this.terrain ? cornersOf(this.terrain) : [];
    return boxAround([...this.placed().map(({ at }) => at), ...ground], 2.5);
  }

  selfPosition(): Point | undefined {
    return this.pointOf(this.controller.self);
  }

  opening({ width, height }: Camera): Box {
    const whole = this.bounds();
    const beings = this.placed()
      .filter(({ entity }) => isSomeone(entity))
      .map(({ at }) => at);
    const selfPosition = this.selfPosition();
    const crowd = beings.length > 0 ? boxAround(beings, 3) : whole;
    const centre = selfPosition ?? middleOf(crowd);
    const span = (low: number, high: number, middle: number, wanted: number): [number, number] => {
      const size = Math.min(high - low, wanted);
      const start = Math.max(low, Math.min(high - size, middle - size / 2));
      return [start, start + size];
    };
    const cells = (pixels: number, crowded: number): number =>
      Math.max(pixels / READABLE_CELL_PX, selfPosition ? 0 : crowded);
    const [left, right] = span(whole.left, whole.right, centre.x, cells(width, crowd.right - crowd.left));
    const [top, bottom] = span(whole.top, whole.bottom, centre.y, cells(height, crowd.bottom - crowd.top));
    return { left, top, right, bottom };
  }

  paint(brush: Brush, camera: Camera, cursor: Point | undefined): void {
    const { mirror, avatar, selected } = this.controller;
    const view = camera.visible(camera.scale);
    const marks: Mark[] = [];
    let zones = 0;
    paintFloor(brush, camera, this.floor, this.terrain);
    for (const entity of mirror.entities.values()) {
      const at = this.pointOf(entity);
      if (!at) continue;
      if (entity.kind !== "zone") {
        if (holds(view, at)) marks.push({ entity, at: camera.toScreen(at) });
      } else if (zones++ < MAX_ZONES) paintZone(brush, camera, entity, at);
    }
    const { accent } = brush.palette;
    if (cursor) brush.tile(camera.toScreen(cursor), Math.max(camera.scale, 8), accent, accent, 0.12);
    const bubbles = mirror.transcript.bubbles(performance.now());
    paintMarks(brush, marks, camera.scale, { self: avatar?.entity, selected: selected?.id, bubbles });
  }

  spotAt(point: Point): Point | undefined {
    return !this.floor || holds(this.floor, point) ? cellOf(point) : undefined;
  }

  step(from: Point, direction: Point): Point {
    const cell = cellOf(from);
    return this.spotAt({ x: cell.x + direction.x, y: cell.y + direction.y }) ?? cell;
  }

  describe(cell: Point): string {
    const entity = this.occupant(cell);
    const where = this.down === "z" ? `x ${cell.x}, z ${cell.y}` : `${cell.x}, ${cell.y}`;
    const ground = this.terrain && groundAt(this.terrain, cell);
    return [where, entity && shorten(nameOf(entity)), ground].filter(Boolean).join(" · ");
  }

  choose(cell: Point, by: string): void {
    const { select, go, avatar } = this.controller;
    const entity = this.occupant(cell);
    if (by === " " || (by === "click" && entity)) select(entity?.id);
    else if (entity && entity.id !== avatar?.entity) go({ entity: entity.id });
    else go({ x: cell.x, [this.down]: cell.y, area: this.area });
  }

  private occupant({ x, y }: Point): Entity | undefined {
    const here = this.placed()
      .filter(({ at, entity }) => Math.round(at.x) === x && Math.round(at.y) === y && entity.kind !== "zone")
      .map(({ entity }) => entity);
    return here.find(isSomeone) ?? here[0];
  }

  private placed(): Mark[] {
    const marks: Mark[] = [];
    for (const entity of this.controller.mirror.entities.values()) {
      const at = this.pointOf(entity);
      if (at) marks.push({ entity, at });
    }
    return marks;
  }

  private pointOf(entity: Entity | undefined): Point | undefined {
    const { area, x, [this.down]: y } = entity?.position ?? {};
    return area === this.area && x !== undefined && y !== undefined ? { x, y } : undefined;
  }
}
