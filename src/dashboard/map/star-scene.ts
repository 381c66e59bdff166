import type { Area } from "../../model/entity.js";
import { shorten } from "../world/appearance.js";
import type { WorldController } from "../world/controller.js";
import type { Brush } from "./brush.js";
import { type Box, boxAround, type Camera, holds, type Point } from "./camera.js";
import type { Scene } from "./viewport.js";

const REACH_PX = 24;
const STARS_AT_FIRST = 30;
const RING_RADIUS = 100;

type Star = Area & Point;

const apart = (a: Point, b: Point): number => Math.hypot(a.x - b.x, a.y - b.y);

/** Areas as stars, joined by their links. Those without coordinates stand in a ring. */
export class StarScene implements Scene {
  private readonly controller: WorldController;
  private readonly stars: Map<string, Star>;
  private readonly here: Star | undefined;

  constructor(controller: WorldController) {
    this.controller = controller;
    const { areas } = controller.mirror;
    const place = (area: Area, index: number): [string, Star] => {
      const angle = (2 * Math.PI * index) / areas.length;
      const { x = RING_RADIUS * Math.cos(angle), y = RING_RADIUS * Math.sin(angle) } = area;
      return [area.id, { ...area, x, y }];
    };
    this.stars = new Map(areas.map(place));
    this.here = this.stars.get(controller.self?.position?.area ?? "");
  }

  bounds(): Box {
    return this.frame([...this.stars.values()]);
  }

  selfPosition(): Point | undefined {
    return this.here;
  }

  opening(): Box {
    return this.here ? this.frame(this.nearest(this.here).slice(0, STARS_AT_FIRST)) : this.bounds();
  }

  paint(brush: Brush, camera: Camera, cursor: Point | undefined): void {
    const { here } = this;
    const { accent, lane, muted, surface } = brush.palette;
    const lanesOf = (star: Star): [Point, Point][] =>
      (star.links ?? []).flatMap((id) => {
        const end = this.stars.get(id);
        return end ? [[camera.toScreen(star), camera.toScreen(end)]] : [];
      });
    const all = [...this.stars.values()];
    brush.lines(all.flatMap(lanesOf), lane, 1.25);
    if (here) brush.lines(lanesOf(here), accent, 2);

    const view = camera.visible(REACH_PX);
    const shown = all.filter((star) => star !== here && holds(view, star));
    const radius = shown.length > 150 ? 3.5 : 7;
    for (const at of shown.map((star) => camera.toScreen(star))) {
      brush.disc(at, radius, muted, surface);
      brush.reserve(at, radius);
    }
    if (cursor) brush.disc(camera.toScreen(cursor), radius + 7, accent, accent, 0.12);
    if (here) {
      const at = camera.toScreen(here);
      brush.disc(at, 18, accent, undefined, 0.22);
      brush.disc(at, 10, accent, surface);
      brush.reserve(at, 12);
      brush.label(here.name ?? here.id, at, 16, accent);
    }
    for (const star of shown) brush.label(star.name ?? star.id, camera.toScreen(star), radius);
  }

  spotAt(point: Point, { scale }: Camera): Point | undefined {
    const [star] = this.nearest(point);
    return star && apart(star, point) * scale <= REACH_PX ? star : undefined;
  }

  /** The nearest star within 60 degrees of the direction. */
  step(from: Point, { x, y }: Point): Point {
    const near = this.nearest(from);
    const ahead = (star: Star): boolean =>
      (star.x - from.x) * x + (star.y - from.y) * y > apart(star, from) / 2;
    return near.find(ahead) ?? near[0] ?? from;
  }

  describe(spot: Point): string {
    const [star] = this.nearest(spot);
    return shorten(star?.name ?? star?.id ?? "");
  }

  choose(spot: Point, by: string): void {
    const [star] = this.nearest(spot);
    if (star && star !== this.here && by !== " ") this.controller.go({ area: star.id });
  }

  private nearest(point: Point): Star[] {
    return [...this.stars.values()].sort((a, b) => apart(a, point) - apart(b, point));
  }

  private frame(stars: Star[]): Box {
    const { left, top, right, bottom } = boxAround(stars, 0);
    return boxAround(stars, Math.max(right - left, bottom - top, 1) * 0.08);
  }
}
