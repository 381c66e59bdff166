export interface Point {
  x: number;
  y: number;
}

export interface Box {
  left: number;
  top: number;
  right: number;
  bottom: number;
}

const MARGIN_PX = 36;
const MAX_ZOOM_IN = 96;

export function boxAround(points: Iterable<Point>, margin: number): Box {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { x, y } of points) {
    left = Math.min(left, x);
    top = Math.min(top, y);
    right = Math.max(right, x);
    bottom = Math.max(bottom, y);
  }
  if (left > right) [left, top, right, bottom] = [0, 0, 0, 0];
  return { left: left - margin, top: top - margin, right: right + margin, bottom: bottom + margin };
}

export const middleOf = (box: Box): Point => ({
  x: (box.left + box.right) / 2,
  y: (box.top + box.bottom) / 2,
});

/** Which part of a world the canvas shows. */
export class Camera {
  centre: Point = { x: 0, y: 0 };
  /** Pixels to a unit of the world. */
  scale = 1;
  width = 0;
  height = 0;

  toScreen({ x, y }: Point): Point {
    const { centre, scale } = this;
    return { x: (x - centre.x) * scale + this.width / 2, y: (y - centre.y) * scale + this.height / 2 };
  }

  toWorld({ x, y }: Point): Point {
    const { centre, scale } = this;
    return { x: (x - this.width / 2) / scale + centre.x, y: (y - this.height / 2) / scale + centre.y };
  }

  /** What is in view, with a margin in pixels. */
  visible(margin: number): Box {
    const corners = [this.toWorld({ x: 0, y: 0 }), this.toWorld({ x: this.width, y: this.height })];
    return boxAround(corners, margin / this.scale);
  }

  fit(box: Box): void {
    this.centre = middleOf(box);
    this.scale = this.scaleFor(box);
  }

  pan(dx: number, dy: number): void {
    this.centre = { x: this.centre.x - dx / this.scale, y: this.centre.y - dy / this.scale };
  }

  /** Zooms around a point on the screen, and never much further out than shows all of `whole`. */
  zoom(factor: number, around: Point, whole: Box): void {
    const anchor = this.toWorld(around);
    this.scale = Math.min(MAX_ZOOM_IN, Math.max(this.scaleFor(whole) / 2, this.scale * factor));
    const moved = this.toScreen(anchor);
    this.pan(around.x - moved.x, around.y - moved.y);
  }

  /** Pans just enough to bring a point into view. */
  reveal(point: Point): void {
    const { x, y } = this.toScreen(point);
    const within = (value: number, size: number): number =>
      Math.min(size - MARGIN_PX, Math.max(MARGIN_PX, value));
    this.pan(within(x, this.width) - x, within(y, this.height) - y);
  }

  private scaleFor({ left, top, right, bottom }: Box): number {
    const room = (size: number): number => Math.max(size - 2 * MARGIN_PX, MARGIN_PX);
    return Math.min(MAX_ZOOM_IN, room(this.width) / (right - left), room(this.height) / (bottom - top));
  }
}

export const holds = (box: Box, { x, y }: Point): boolean =>
  x >= box.left && x <= box.right && y >= box.top && y <= box.bottom;
