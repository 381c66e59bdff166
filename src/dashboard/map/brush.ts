import { shorten } from "../world/appearance.js";
import type { Box, Point } from "./camera.js";

const COLOURS = [
  "surface",
  "floor",
  "line",
  "lane",
  "text",
  "muted",
  "accent",
  "ground-open",
  "ground-blocked",
  "ground-water",
  "ground-restricted",
  "ground-hazard",
  "ground-outside",
] as const;
const MAX_LABELS = 80;
const BUBBLE = { width: 200, lines: 3, lineHeight: 17, padding: 9, letters: 140 };

type Palette = Record<(typeof COLOURS)[number] | "font", string>;

/** The style sheet's colours, so that the canvas follows the theme. */
export function readPalette(): Palette {
  const style = getComputedStyle(document.documentElement);
  return Object.fromEntries(
    [...COLOURS, "font"].map((name) => [name, style.getPropertyValue(`--${name}`)]),
  ) as Palette;
}

const overlap = (a: Box, b: Box): boolean =>
  a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

/** Draws one frame, in pixels. It keeps labels and bubbles from covering each other. */
export class Brush {
  readonly context: CanvasRenderingContext2D;
  readonly palette: Palette;
  private readonly width: number;
  private readonly taken: Box[] = [];
  private labels = 0;
  private font = "";

  constructor(context: CanvasRenderingContext2D, palette: Palette, width: number) {
    this.context = context;
    this.palette = palette;
    this.width = width;
    context.textAlign = "center";
    context.textBaseline = "middle";
  }

  disc({ x, y }: Point, radius: number, fill: string | undefined, stroke?: string, alpha = 1): void {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.finish(fill, stroke, alpha, 2);
  }

  tile({ x, y }: Point, size: number, fill: string | undefined, stroke?: string, alpha = 1): void {
    this.context.beginPath();
    this.context.roundRect(x - size / 2, y - size / 2, size, size, size / 5);
    this.finish(fill, stroke, alpha, 2);
  }

  panel({ left, top, right, bottom }: Box, fill: string, stroke?: string, alpha = 1): void {
    this.context.beginPath();
    this.context.roundRect(left, top, right - left, bottom - top, 8);
    this.finish(fill, stroke, alpha, 1);
  }

  lines(pairs: [Point, Point][], colour: string, width = 1): void {
    this.context.beginPath();
    for (const [from, to] of pairs) {
      this.context.moveTo(from.x, from.y);
      this.context.lineTo(to.x, to.y);
    }
    this.finish(undefined, colour, 1, width);
  }

  text(text: string, { x, y }: Point, size: number, colour: string, weight = 600): void {
    this.useFont(size, weight);
    this.context.fillStyle = colour;
    this.context.fillText(text, x, y);
  }

  /** Keeps labels and bubbles off a mark. */
  reserve({ x, y }: Point, radius: number): void {
    this.taken.push({ left: x - radius, right: x + radius, top: y - radius, bottom: y + radius });
  }

  /** A name under or over a mark of this radius, if there is room for it. */
  label(name: string, { x, y }: Point, radius: number, colour = this.palette.text): void {
    if (this.labels++ >= MAX_LABELS) return;
    const text = shorten(name);
    this.useFont(11, 550);
    const half = this.context.measureText(text).width / 2 + 6;
    const box = [y + radius + 4, y - radius - 22]
      .map((top) => ({ left: x - half, right: x + half, top, bottom: top + 18 }))
      .find((candidate) => this.isFree(candidate));
    if (!box) return;
    this.taken.push(box);
    this.panel(box, this.palette.surface, this.palette.line, 0.92);
    this.text(text, { x, y: box.top + 9.5 }, 11, colour, 550);
  }

  /** Left out where there is no room, since the speech panel has it too. */
  bubble(speech: string, { x, y }: Point, radius: number): void {
    const { padding, lineHeight } = BUBBLE;
    const { palette, context } = this;
    this.useFont(12.5, 450);
    const lines = this.wrap(shorten(speech, BUBBLE.letters));
    const width = Math.max(...lines.map((line) => context.measureText(line).width)) + 2 * padding + 4;
    const height = lines.length * lineHeight + 2 * padding - 4;
    const reach = radius + 10;
    const tops = [y - reach - height, y - height / 2, y - reach - height - 24, y + reach + 22];
    const lefts = [x - width / 2, x - width + 16, x - 16, x - reach - width, x + reach];
    const box = tops
      .flatMap((top) => lefts.map((left) => ({ left, right: left + width, top, bottom: top + height })))
      .find((place) => place.left >= 0 && place.right <= this.width && place.top >= 0 && this.isFree(place));
    if (!box) return;
    this.taken.push(box);
    const edge = {
      x: Math.max(box.left, Math.min(box.right, x)),
      y: Math.max(box.top, Math.min(box.bottom, y)),
    };
    const share = radius / Math.hypot(edge.x - x, edge.y - y);
    this.lines([[{ x: x + (edge.x - x) * share, y: y + (edge.y - y) * share }, edge]], palette.accent, 1.5);
    this.panel(box, palette.surface);
    this.panel(box, palette.accent, palette.accent, 0.1);
    lines.forEach((line, row) => {
      const at = { x: box.left + width / 2, y: box.top + padding - 1.5 + (row + 0.5) * lineHeight };
      this.text(line, at, 12.5, palette.text, 450);
    });
  }

  private wrap(text: string): string[] {
    const lines: string[] = [];
    // A long word is broken, and so is text without spaces.
    for (const word of text.match(/\S{1,14}\s*/gu) ?? [""]) {
      const longer = (lines.at(-1) ?? "") + word;
      if (lines.length > 0 && this.context.measureText(longer).width <= BUBBLE.width)
        lines.splice(-1, 1, longer);
      else lines.push(word);
    }
    const cut = (row: number): boolean => row === BUBBLE.lines - 1 && lines.length > BUBBLE.lines;
    return lines.slice(0, BUBBLE.lines).map((line, row) => line.trim() + (cut(row) ? "…" : ""));
  }

  private isFree(box: Box): boolean {
    return !this.taken.some((other) => overlap(box, other));
  }

  private useFont(size: number, weight: number): void {
    const font = `${weight} ${size}px ${this.palette.font}`;
    if (font !== this.font) this.context.font = font;
    this.font = font;
  }

  private finish(fill: string | undefined, stroke: string | undefined, alpha: number, width: number): void {
    const { context } = this;
    if (fill) {
      context.globalAlpha = alpha;
      context.fillStyle = fill;
      context.fill();
      context.globalAlpha = 1;
    }
    if (stroke) {
      context.lineWidth = width;
      context.strokeStyle = stroke;
      context.stroke();
    }
  }
}
