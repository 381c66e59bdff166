import { THEME_CHANGED } from "../shell/theme.js";
import { Brush, readPalette } from "./brush.js";
import { type Box, Camera, middleOf, type Point } from "./camera.js";

const DRAG_FROM_PX = 5;
const AGEING_MS = 1000;
export const ZOOM_STEP = 1.4;

const ARROWS: Record<string, Point> = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};

/** What a map shows. A spot is a point that can be chosen: a cell, or a star. */
export interface Scene {
  bounds(): Box;
  /** Where the user's avatar is, if it is on this map. */
  selfPosition(): Point | undefined;
  /** The part to show at first. */
  opening(camera: Camera): Box;
  paint(brush: Brush, camera: Camera, cursor: Point | undefined): void;
  spotAt(point: Point, camera: Camera): Point | undefined;
  step(from: Point, direction: Point): Point;
  describe(spot: Point): string;
  choose(spot: Point, by: "click" | "Enter" | " "): void;
}

/** A canvas with pan, zoom and a cursor, which draws at most once a frame. */
export class Viewport {
  scene: Scene;
  private readonly canvas: HTMLCanvasElement;
  private readonly announce: (text: string) => void;
  private readonly camera = new Camera();
  private readonly pointers = new Map<number, Point>();
  private palette = readPalette();
  private cursor: Point | undefined;
  private frame: number | undefined;
  private dragged = 0;
  /** Until the user pans or zooms, a new size frames the scene anew. */
  private userMoved = false;

  constructor(canvas: HTMLCanvasElement, scene: Scene, announce: (text: string) => void) {
    this.canvas = canvas;
    this.scene = scene;
    this.announce = announce;
  }

  /** Returns the function that stops it. */
  start(): () => void {
    const { canvas } = this;
    const stop = new AbortController();
    const options = { signal: stop.signal, passive: false };
    const sizes = new ResizeObserver(() => this.resize());
    sizes.observe(canvas);
    // Speech bubbles expire without any event, so redraw on a timer.
    const ageing = setInterval(() => this.redraw(), AGEING_MS);
    canvas.addEventListener("pointerdown", (event) => this.press(event), options);
    canvas.addEventListener("pointermove", (event) => this.drag(event), options);
    canvas.addEventListener("pointerup", (event) => this.release(event), options);
    canvas.addEventListener("pointercancel", ({ pointerId }) => this.pointers.delete(pointerId), options);
    canvas.addEventListener("pointerleave", () => this.point(undefined), options);
    canvas.addEventListener("blur", () => this.point(undefined), options);
    canvas.addEventListener("wheel", (event) => this.wheel(event), options);
    canvas.addEventListener("keydown", (event) => this.key(event), options);
    addEventListener(THEME_CHANGED, () => this.recolour(), options);
    return () => {
      stop.abort();
      sizes.disconnect();
      clearInterval(ageing);
      if (this.frame !== undefined) cancelAnimationFrame(this.frame);
    };
  }

  redraw(): void {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = undefined;
      this.paint();
    });
  }

  zoom(factor: number, around = this.camera.toScreen(this.cursor ?? this.camera.centre)): void {
    this.steer(() => this.camera.zoom(factor, around, this.scene.bounds()));
  }

  showAll(): void {
    this.steer(() => this.camera.fit(this.scene.bounds()));
  }

  showOpening(): void {
    this.userMoved = false;
    this.camera.fit(this.scene.opening(this.camera));
    this.redraw();
  }

  /** Frames the scene anew, unless the user has panned or zoomed. */
  reframe(): void {
    if (!this.userMoved) this.showOpening();
  }

  /** Brings a point into view. */
  reveal(point: Point): void {
    this.camera.reveal(point);
    this.redraw();
  }

  private steer(change: () => void): void {
    this.userMoved = true;
    change();
    this.redraw();
  }

  private recolour(): void {
    this.palette = readPalette();
    this.redraw();
  }

  private resize(): void {
    const { canvas, camera } = this;
    camera.width = canvas.clientWidth;
    camera.height = canvas.clientHeight;
    canvas.width = Math.round(camera.width * devicePixelRatio);
    canvas.height = Math.round(camera.height * devicePixelRatio);
    this.reframe();
    this.paint();
  }

  private paint(): void {
    const { canvas, camera } = this;
    const context = canvas.getContext("2d");
    if (!context || camera.width === 0) return;
    context.setTransform(canvas.width / camera.width, 0, 0, canvas.height / camera.height, 0, 0);
    context.clearRect(0, 0, camera.width, camera.height);
    this.scene.paint(new Brush(context, this.palette, camera.width), camera, this.cursor);
  }

  private point(spot: Point | undefined): void {
    if (spot?.x === this.cursor?.x && spot?.y === this.cursor?.y) return;
    this.cursor = spot;
    this.announce(spot ? this.scene.describe(spot) : "");
    this.redraw();
  }

  private spotUnder({ offsetX: x, offsetY: y }: PointerEvent): Point | undefined {
    return this.scene.spotAt(this.camera.toWorld({ x, y }), this.camera);
  }

  private press(event: PointerEvent): void {
    if (event.button !== 0) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
    this.dragged = this.pointers.size > 1 ? Infinity : 0;
  }

  private drag(event: PointerEvent): void {
    const before = this.pointers.get(event.pointerId);
    if (!before) {
      this.point(this.spotUnder(event));
      return;
    }
    const now = { x: event.offsetX, y: event.offsetY };
    const apart = (a: Point, b: Point): number => Math.max(1, Math.hypot(a.x - b.x, a.y - b.y));
    this.dragged = Math.max(this.dragged, apart(now, before));
    if (this.dragged < DRAG_FROM_PX) return;
    this.pointers.set(event.pointerId, now);
    const other = [...this.pointers.values()].find((pointer) => pointer !== now);
    if (other) this.zoom(apart(now, other) / apart(before, other), other);
    else this.steer(() => this.camera.pan(now.x - before.x, now.y - before.y));
  }

  private release(event: PointerEvent): void {
    const clicked = this.pointers.delete(event.pointerId) && this.dragged < DRAG_FROM_PX;
    const spot = clicked && this.spotUnder(event);
    if (spot) this.scene.choose(spot, "click");
  }

  private wheel(event: WheelEvent): void {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    this.zoom(Math.exp(-pixels / 400), { x: event.offsetX, y: event.offsetY });
  }

  private key(event: KeyboardEvent): void {
    const { key } = event;
    const { scene, cursor } = this;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const direction = ARROWS[key];
    if (direction) {
      const spot = scene.step(cursor ?? scene.selfPosition() ?? middleOf(scene.bounds()), direction);
      this.point(spot);
      this.reveal(spot);
    } else if (key === "+" || key === "=") this.zoom(ZOOM_STEP);
    else if (key === "-") this.zoom(1 / ZOOM_STEP);
    else if (key === "0") this.showAll();
    else if (cursor && (key === "Enter" || key === " ")) scene.choose(cursor, key);
    else return;
    event.preventDefault();
  }
}
