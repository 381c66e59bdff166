import { z } from "zod";
import { nameOf, timestamp, type WireEntity } from "../wire.js";
import { type Params, validate } from "./params.js";
import { invalid } from "./refusals.js";

/** What sets one type of block apart from the others. */
export interface BlockKind {
  type: string;
  /** The key that a request nests its fields under. */
  resource: string;
  /** The wire fields of a block created with none. */
  blank: Params;
  /** Turns a request's fields into wire fields, or refuses them. `current` is absent on creation. */
  changes(fields: Params, bot: WireEntity, current?: WireEntity): Params;
}

const wallFields = z.object({
  color: z
    .enum(["gray", "pink", "orange", "green", "blue", "purple", "yellow"], "is not included in the list")
    .optional(),
  wall_text: z
    .string()
    .refine((text) => [...text].length === 1, "must be one character long")
    .nullish(),
});
const noteFields = z.object({ note_text: z.string().nullish() });
const linkFields = z.object({ url: z.string().nullish() });

export const wall: BlockKind = {
  type: "Wall",
  resource: "wall",
  blank: { color: "gray", wall_text: null },
  changes: (fields) => validate(wallFields, fields),
};

export const note: BlockKind = {
  type: "Note",
  resource: "note",
  blank: { color: "gray", note_text: null, note_updated_at: null },
  changes(fields, bot, current) {
    const { note_text } = validate(noteFields, fields);
    if (typeof note_text === "string") {
      return { note_text, note_updated_at: timestamp(), updated_by: { id: bot.id, name: nameOf(bot) } };
    }
    if (current) throw invalid("note_text", "is required");
    return {};
  },
};

export const link: BlockKind = {
  type: "Link",
  resource: "link",
  blank: { color: "gray", url: null },
  changes(fields, _bot, current) {
    const { url = null } = validate(linkFields, fields);
    if (current && url === null) throw invalid("url", "is required");
    return { url };
  },
};
