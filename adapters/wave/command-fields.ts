import { z } from "worldgate/adapter";
import { PLAIN_TAG } from "./markup.js";
import { NEW_BLIP } from "./speech.js";
import { cleanText } from "./text.js";

const ELEMENT_TYPES = [
  "IMAGE",
  "LINE",
  "BUTTON",
  "CHECK",
  "INPUT",
  "LABEL",
  "RADIO_BUTTON",
  "RADIO_BUTTON_GROUP",
  "TEXTAREA",
] as const;

export const Text = z
  .string()
  .transform(cleanText)
  .refine((text) => text !== "", "must hold text that Wave can carry");
export const Offset = z.int().min(1).describe("In UTF-16 units; the text starts at 1");
export const AttachmentId = z
  .string()
  .max(400)
  .regex(/^([\w-][\w.-]*\/)?[\w+-]+$/, "must be an id such as att+123");
export const BlipId = z.string().min(1).max(512).describe("A speech id, or a blip's own id such as b+1");

export const BlipData = z.strictObject({ content: Text }).transform(({ content }) => ({
  blipId: NEW_BLIP,
  content: content.startsWith("\n") ? content : `\n${content}`,
}));

/** Only tags that have a meaning in text and annotations. */
export const Markup = Text.refine(
  (markup) => !markup.replace(PLAIN_TAG, "").includes("<"),
  "may hold only p, div, br, b, i, u, em, strong, ul, ol, li and h1 to h4, without attributes",
);

export const Element = z.strictObject({
  type: z.enum(ELEMENT_TYPES),
  properties: z.record(z.string(), z.string().transform(cleanText)).default({}),
});

const NewElement = Element.refine(
  ({ properties }) => !Object.keys(properties).some((key) => /url|src|href/i.test(key)),
  "may not load an address. Run robot.importAttachment and give attachmentId",
);

export const ModifyAction = z
  .strictObject({
    modifyHow: z.enum([
      "INSERT",
      "INSERT_AFTER",
      "REPLACE",
      "DELETE",
      "ANNOTATE",
      "CLEAR_ANNOTATION",
      "UPDATE_ELEMENT",
    ]),
    values: z.array(Text).min(1).optional().describe("The text, or the annotation's value"),
    annotationKey: Text.optional().describe("Such as style/fontWeight, link/manual or mention/user"),
    elements: z.array(NewElement).min(1).optional(),
    bundledAnnotations: z
      .array(z.strictObject({ key: Text, value: Text }))
      .optional()
      .describe("Set on the inserted text"),
  })
  .refine(
    ({ modifyHow, annotationKey }) => !modifyHow.includes("ANNOTAT") || annotationKey,
    "needs annotationKey",
  )
  .refine(({ modifyHow, values, elements }) => {
    if (modifyHow === "DELETE" || modifyHow === "CLEAR_ANNOTATION") return true;
    if (modifyHow === "UPDATE_ELEMENT") return elements;
    return modifyHow === "ANNOTATE" ? values : (values ?? elements);
  }, "needs values, or elements where it places or updates one");

export const Range = z
  .strictObject({ start: Offset, end: Offset.describe("Exclusive") })
  .refine(({ start, end }) => start < end, "must end after it starts");

export const ModifyQuery = z.strictObject({
  elementMatch: z.enum(ELEMENT_TYPES),
  restrictions: z.record(z.string(), z.string()).default({}),
  maxRes: z.int().min(-1).default(-1).describe("-1 for every match"),
});
