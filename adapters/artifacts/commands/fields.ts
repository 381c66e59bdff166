import { z } from "worldgate/adapter";

export const Code = z.string().regex(/^[a-zA-Z0-9_-]{1,100}$/, "must be a code such as copper_ore");
export const Quantity = z.int().min(1);

const SLOTS = `weapon shield helmet body_armor leg_armor boots ring1 ring2 amulet
  artifact1 artifact2 artifact3 utility1 utility2 bag rune`;
export const Slot = z.enum(SLOTS.split(/\s+/));

export const MAX_BATCH = 20;

/**
 * The game takes a list, but most callers mean one entry: take either its fields or `items`. Where `others`
 * has `all` and it is set, the list is left empty for the command to fill.
 */
export function oneOrMany(
  shape: z.ZodRawShape,
  others: z.ZodRawShape = {},
): z.ZodType<Record<string, unknown> & { items: unknown[] }> {
  const entry = z.strictObject(shape);
  const items = z.array(entry).min(1).max(MAX_BATCH).optional().describe("Several at once, in place of one");
  const instead = "all" in others ? "items or all" : "items";
  // Strip the fields' defaults, which would look like a single entry given together with `items`.
  const fields = Object.entries(shape).map(([key, field]): [string, z.ZodOptional] => [
    key,
    z.optional(field instanceof z.ZodDefault ? field.unwrap() : field),
  ]);
  return z.strictObject({ ...Object.fromEntries(fields), ...others, items }).transform((input, context) => {
    const given = Object.fromEntries(Object.entries(input).filter(([key]) => key in shape));
    if ("all" in input && input.all) {
      const message = "must not come with items or a quantity";
      if (input.items || "quantity" in given) context.addIssue({ code: "custom", path: ["all"], message });
      return { ...input, items: [] };
    }
    if (input.items) {
      const message = "must not come with the fields of one entry";
      if (Object.keys(given).length > 0) context.addIssue({ code: "custom", path: ["items"], message });
      return { ...input, items: input.items };
    }
    const single = entry.safeParse(given);
    for (const { path } of single.error?.issues ?? []) {
      context.addIssue({ code: "custom", path, message: `is required, unless you give ${instead}` });
    }
    return { ...input, items: [single.data] };
  });
}
