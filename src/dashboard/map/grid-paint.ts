import type { Entity } from "../../model/entity.js";
import type { Terrain } from "../../model/terrain.js";
import { appearanceOf, isSomeone, nameOf } from "../world/appearance.js";
import type { Brush } from "./brush.js";
import { type Box, boxAround, type Camera, type Point } from "./camera.js";
import { paintGround } from "./ground.js";

/** With more than this in view, marks are plain squares, which keeps a frame quick. */
const MAX_DETAILED = 400;
const MIN_GRID_PX = 12;
const MIN_GLYPH_PX = 14;
const MIN_THING_LABEL_PX = 44;

export interface Mark {
  entity: Entity;
  at: Point;
}

interface Emphasis {
  self: string | undefined;
  selected: string | undefined;
  bubbles: Map<string, string>;
}

function onScreen(camera: Camera, { left, top, right, bottom }: Box): Box {
  return boxAround([camera.toScreen({ x: left, y: top }), camera.toScreen({ x: right, y: bottom })], 0);
}

export function paintFloor(
  brush: Brush,
  camera: Camera,
  floor: Box | undefined,
  terrain: Terrain | undefined,
): void {
  const view = camera.visible(10);
  const { left, top, right, bottom } = floor ?? view;
  const shown = {
    left: Math.max(left, view.left),
    top: Math.max(top, view.top),
    right: Math.min(right, view.right),
    bottom: Math.min(bottom, view.bottom),
  };
  if (shown.left >= shown.right || shown.top >= shown.bottom) return;
  const box = onScreen(camera, shown);
  const { context, palette } = brush;
  brush.panel(box, palette.surface, palette.line);
  if (terrain) paintGround(brush, camera, terrain);

  const every = 5 ** Math.max(0, Math.ceil(Math.log(MIN_GRID_PX / camera.scale) / Math.log(5)));
  const firstEdge = (from: number): number => (Math.floor((from + 0.5) / every) + 1) * every - 0.5;
  const first = camera.toScreen({ x: firstEdge(shown.left), y: firstEdge(shown.top) });
  const gap = every * camera.scale;
  context.fillStyle = palette.line;
  context.globalAlpha = 0.55;
  for (let { x } = first; x < box.right - 1; x += gap)
    context.fillRect(Math.round(x), box.top, 1, box.bottom - box.top);
  for (let { y } = first; y < box.bottom - 1; y += gap)
    context.fillRect(box.left, Math.round(y), box.right - box.left, 1);
  context.globalAlpha = 1;
}

export function paintZone(brush: Brush, camera: Camera, { props }: Entity, { x, y }: Point): void {
  const cells = (size: unknown): number => (typeof size === "number" && size > 0 ? size : 1);
  const [left, top] = [x - 0.5, y - 0.5];
  const zone = { left, top, right: left + cells(props.width), bottom: top + cells(props.height) };
  brush.panel(onScreen(camera, zone), brush.palette.accent, undefined, 0.1);
}

function paintPlain({ context }: Brush, marks: Mark[], cell: number): void {
  const byColour = new Map<string, Point[]>();
  for (const { entity, at } of marks) {
    const { colour } = appearanceOf(entity);
    const points = byColour.get(colour);
    if (points) points.push(at);
    else byColour.set(colour, [at]);
  }
  const size = Math.max(2, Math.round(cell * 0.75));
  for (const [colour, points] of byColour) {
    context.fillStyle = colour;
    for (const { x, y } of points)
      context.fillRect(Math.round(x - size / 2), Math.round(y - size / 2), size, size);
  }
}

function paintThing(brush: Brush, { entity, at }: Mark, cell: number): void {
  const { colour, glyph } = appearanceOf(entity);
  const pictured = glyph !== "" && cell >= MIN_GLYPH_PX;
  brush.tile(at, Math.max(3, cell * 0.88), colour, undefined, pictured ? 0.2 : 0.55);
  if (pictured) brush.text(glyph, { x: at.x, y: at.y + cell * 0.04 }, Math.round(cell * 0.52), colour);
}

function paintBeing(brush: Brush, { entity, at }: Mark, radius: number, self: boolean): void {
  const { colour, glyph, pictured } = appearanceOf(entity);
  const { accent, surface } = brush.palette;
  const own = self ? accent : colour;
  if (self) brush.disc(at, radius + 7, accent, undefined, 0.22);
  brush.disc(at, radius, pictured ? surface : own, pictured ? own : surface);
  const size = Math.round(radius * (pictured ? 1.15 : 0.9));
  brush.text(glyph, { x: at.x, y: at.y + radius * 0.06 }, size, "#fff");
  brush.reserve(at, radius);
}

/** Offsets marks that share a cell, so that a few of them show behind the top one. */
function fanOut(marks: Mark[], radius: number): Mark[] {
  const sharing = new Map<string, number>();
  const shift = ({ entity, at: { x, y } }: Mark): Mark => {
    const ahead = sharing.get(`${x} ${y}`) ?? 0;
    sharing.set(`${x} ${y}`, ahead + 1);
    return { entity, at: { x: x + Math.min(ahead, 3) * radius * 0.6, y } };
  };
  return marks.toReversed().map(shift).reverse();
}

export function paintMarks(brush: Brush, marks: Mark[], cell: number, emphasis: Emphasis): void {
  const { self, selected, bubbles } = emphasis;
  const { accent, muted } = brush.palette;
  const radius = Math.min(24, Math.max(13, cell * 0.36));
  const things: Mark[] = [];
  const crowd: Mark[] = [];
  const notable: Mark[] = [];
  for (const mark of marks) {
    const { id } = mark.entity;
    if (!isSomeone(mark.entity)) things.push(mark);
    else if (id === self) notable.push(mark);
    else if (id === selected || bubbles.has(id)) notable.unshift(mark);
    else crowd.push(mark);
  }

  const crowded = crowd.length > MAX_DETAILED / 2;
  const cluttered = things.length > MAX_DETAILED;
  if (cluttered) paintPlain(brush, things, cell);
  else for (const mark of things) paintThing(brush, mark, cell);
  if (crowded) paintPlain(brush, crowd, cell);
  const beings = fanOut(crowded ? notable : [...crowd, ...notable], radius);
  for (const mark of beings) paintBeing(brush, mark, radius, mark.entity.id === self);

  const chosen = marks.find(({ entity }) => entity.id === selected);
  if (chosen) brush.tile(chosen.at, Math.max(cell, 2 * radius) + 8, undefined, accent);
  for (const { entity, at } of beings.toReversed())
    brush.label(nameOf(entity), at, radius, entity.id === self ? accent : undefined);
  if (cell >= MIN_THING_LABEL_PX && !cluttered)
    for (const { entity, at } of things) if (entity.name) brush.label(entity.name, at, radius - 4, muted);
  for (const [speaker, speech] of bubbles) {
    const mark = beings.find(({ entity }) => entity.id === speaker);
    if (mark) brush.bubble(speech, mark.at, radius);
  }
}
