import { z } from "zod";
import { Area, Position } from "./entity.js";

export const Status = z.enum(["connecting", "online", "offline", "failed"]);
export type Status = z.infer<typeof Status>;

export const Capability = z.enum(["move", "speak", "whisper", "reply", "edit", "commands"]);
export type Capability = z.infer<typeof Capability>;

export const TextLimit = z.object({
  max: z.number(),
  unit: z.enum(["bytes", "utf16", "codepoints", "graphemes"]),
});
export type TextLimit = z.infer<typeof TextLimit>;

export const World = z.object({
  id: z.string(),
  adapter: z.string(),
  status: Status,
  reason: z.string().optional(),
  simulated: z.boolean().describe("True in the sandbox: nothing here is the live world"),
  capabilities: z.array(Capability),
  areas: z.array(Area).describe("The first few; the areas route lists them all"),
  totalAreas: z.number(),
  limits: z.object({
    text: TextLimit.optional().describe("Longer speech is split into several utterances"),
    lineBreaks: z.boolean().optional().describe("True where one utterance can hold several lines"),
    channels: z.array(z.string()).optional(),
  }),
  skippedFrames: z.number().describe("Frames from the world that could not be read"),
});
export type World = z.infer<typeof World>;

export const Avatar = z.object({
  world: z.string(),
  agent: z.string(),
  entity: z.string().describe("The id of its entity in the world"),
  name: z.string(),
  status: Status,
  reason: z.string().optional(),
  position: Position.optional(),
  watch: z.number().optional().describe("The radius within which it notices people and bots"),
  joinedAt: z.string(),
});
export type Avatar = z.infer<typeof Avatar>;
