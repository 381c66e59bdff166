import { z } from "zod";

/** Every kind of ground, with the symbol and the meaning that it has in every world. */
export const GROUND = {
  open: { symbol: ".", meaning: "open ground" },
  blocked: { symbol: "#", meaning: "blocked" },
  water: { symbol: "~", meaning: "water" },
  restricted: { symbol: "=", meaning: "open only on some condition" },
  hazard: { symbol: "!", meaning: "dangerous" },
  outside: { symbol: "x", meaning: "off the map" },
  unknown: { symbol: "?", meaning: "not known" },
} as const;
export type Ground = keyof typeof GROUND;

export const Terrain = z.object({
  x: z.number().describe("Of the first column"),
  y: z.number().describe('Of the first row; a z coordinate in an area whose `up` is "y"'),
  rows: z.array(z.string()).describe("One symbol for each cell"),
  legend: z.record(z.string(), z.string()),
});
export type Terrain = z.infer<typeof Terrain>;
