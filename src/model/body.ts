import { z } from "zod";

export const Body = z.object({
  vitals: z
    .record(z.string(), z.object({ value: z.number(), max: z.number().optional() }))
    .describe("By name: health, food, fuel, money and level where they fit, and the world's own"),
  inventory: z.array(
    z.object({
      item: z.string().describe("As the world's commands name it"),
      name: z.string().optional(),
      count: z.number(),
    }),
  ),
  conditions: z.array(z.string()).describe("What holds just now, such as docked or dead"),
});
export type Body = z.infer<typeof Body>;
