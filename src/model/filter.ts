import { z } from "zod";
import { EVENT_TYPES, type EventType } from "./event.js";
import { Slug } from "./fields.js";
import { patternProblem } from "./pattern.js";

/** The event types that a pattern such as `speech.*` stands for. */
export function typesMatching(pattern: string): EventType[] {
  if (pattern === "*") return EVENT_TYPES;
  const prefix = pattern.endsWith(".*") ? pattern.slice(0, -1) : undefined;
  return EVENT_TYPES.filter((type) => (prefix ? type.startsWith(prefix) : type === pattern));
}

const TypePattern = z
  .string()
  .refine(
    (pattern) => typesMatching(pattern).length > 0,
    `must be a family such as speech.* or one of ${EVENT_TYPES.join(", ")}`,
  );

const TextPattern = z
  .string()
  .min(1)
  .max(256, { abort: true })
  .superRefine((pattern, context) => {
    const message = patternProblem(pattern);
    if (message) context.addIssue({ code: "custom", message });
  });

export const Filter = z.strictObject({
  worlds: z.array(Slug).min(1).max(100).optional(),
  types: z.array(TypePattern).min(1).max(32).optional().describe("Event types; speech.* is a family"),
  addressed: z.boolean().optional().describe("Only speech to you: whispers, mentions and replies"),
  own: z.boolean().optional().describe("Include your own speech"),
  match: TextPattern.optional().describe("Only speech whose text matches this RE2 pattern"),
});
export type Filter = z.infer<typeof Filter>;
