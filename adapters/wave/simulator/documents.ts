import { z } from "zod";
import { pushBounded } from "../../simulation/bounded.js";
import { type Blip, OperationError } from "./world.js";

const MAX_ANNOTATIONS = 200;
const MAX_CONTENT_LENGTH = 100_000;
const XML_ENTITIES: Record<string, string> = { "&amp;": "&", "&lt;": "<", "&gt;": ">" };

const Modification = z.object({
  range: z.object({ start: z.int(), end: z.int() }).optional(),
  index: z.int().optional(),
  modifyQuery: z
    .object({ elementMatch: z.string(), restrictions: z.record(z.string(), z.string()).default({}) })
    .optional(),
  modifyAction: z.object({
    modifyHow: z.string(),
    values: z.array(z.string()).default([]),
    annotationKey: z.string().default(""),
    elements: z
      .array(z.object({ type: z.string(), properties: z.record(z.string(), z.string()) }))
      .default([]),
    bundledAnnotations: z.array(z.object({ key: z.string(), value: z.string() })).default([]),
  }),
});

/** Replaces a span of a blip, and moves or drops what was attached to it. Nothing is cleaned. */
export function splice(blip: Blip, start: number, end: number, text: string): void {
  if (start > end || end > blip.content.length) throw new RangeError("Index out of bounds");
  if (/[\ud800-\udfff\t\r]/.test(text)) throw new RangeError("Ill-formed document operation");
  const content = blip.content.slice(0, start) + text + blip.content.slice(end);
  if (!content.startsWith("\n")) throw new RangeError("The first line marker is gone");
  if (content.length > MAX_CONTENT_LENGTH) throw new OperationError("Blip too large");
  const shift = (offset: number): number => (offset >= end ? offset + text.length - (end - start) : offset);
  const survives = (from: number, to: number): boolean => to <= start || from >= end;
  blip.content = content;
  blip.annotations = blip.annotations
    .filter(({ range }) => survives(range.start, range.end))
    .map(({ range, ...rest }) => ({
      ...rest,
      range: { start: shift(range.start), end: shift(range.end - 1) + 1 },
    }));
  blip.elements = Object.fromEntries(
    Object.entries(blip.elements)
      .filter(([at]) => survives(Number(at), Number(at) + 1))
      .map(([at, element]) => [shift(Number(at)), element]),
  );
}

/** Appends a line of raw XML. A document knows no HTML, so each outermost element reads as one space. */
export function appendMarkup(blip: Blip, xml: string): void {
  const open: string[] = [];
  let text = "\n";
  for (const [token, closes, name, empty] of xml.matchAll(/<(\/?)(\w+)[^<>]*?(\/?)>|&\w+;|./gs)) {
    if (token === "<" || token === "&" || (closes && open.pop() !== name))
      throw new RangeError("Ill-formed XML");
    if (closes) continue;
    if (open.length === 0) text += name ? " " : (XML_ENTITIES[token] ?? token);
    if (name && !empty) open.push(name);
  }
  if (open.length > 0) throw new RangeError("Ill-formed XML");
  splice(blip, blip.content.length, blip.content.length, text);
}

/** Applies `document.modify`, and says what changed: the text, an annotation or nothing. */
export function modify(
  blip: Blip,
  params: unknown,
): "text" | { name: string; value: string | null } | undefined {
  const { range, index, modifyQuery, modifyAction } = Modification.parse(params);
  const { modifyHow, values, annotationKey, elements, bundledAnnotations } = modifyAction;
  if ([range, index, modifyQuery].filter((where) => where !== undefined).length > 1) {
    throw new OperationError("Only one of range, index and modifyQuery is allowed");
  }
  const match = Object.entries(blip.elements).find(
    ([, { type, properties }]) =>
      type === modifyQuery?.elementMatch &&
      Object.entries(modifyQuery.restrictions).every(([key, value]) => properties[key] === value),
  );
  if (modifyQuery && !match) return undefined;
  if (values.length === 0 && elements[0]?.type === "LINE")
    throw new OperationError("Elements of this type cannot be inserted");
  const at = match ? Number(match[0]) : index;
  const { start, end } =
    range ?? (at === undefined ? { start: 0, end: blip.content.length } : { start: at, end: at + 1 });
  const annotate = (name: string, value: string, from: number, to: number): void =>
    pushBounded(blip.annotations, { name, value, range: { start: from, end: to } }, MAX_ANNOTATIONS);

  if (modifyHow.includes("ANNOTAT")) {
    if (end > blip.content.length) throw new RangeError("Index out of bounds");
    blip.annotations = blip.annotations.filter(
      ({ name, range: held }) => name !== annotationKey || held.end <= start || held.start >= end,
    );
    if (modifyHow === "ANNOTATE") annotate(annotationKey, values[0] ?? "", start, end);
    return { name: annotationKey, value: modifyHow === "ANNOTATE" ? (values[0] ?? "") : null };
  }
  if (modifyHow === "DELETE") splice(blip, Math.max(start, 1), end, "");
  else if (modifyHow === "UPDATE_ELEMENT")
    Object.assign(blip.elements[start]?.properties ?? {}, elements[0]?.properties);
  else if (values.length === 0 && elements[0] && elements[0].type !== "IMAGE") {
    // A form element gets a line of its own at the end, wherever it was meant to go.
    splice(blip, blip.content.length, blip.content.length, "\n ");
    blip.elements[blip.content.length - 1] = elements[0];
    if (modifyHow === "REPLACE") splice(blip, start + 1, end + 1, "");
  } else {
    const from = modifyHow === "INSERT_AFTER" ? end : start;
    const given = values[0] ?? " ";
    const text = from === 0 && /^[^\n]/.test(given) ? `\n${given}` : given;
    splice(blip, from, modifyHow === "REPLACE" ? end : from, text);
    if (values.length === 0 && elements[0]) blip.elements[from + text.length - 1] = elements[0];
    for (const { key, value } of bundledAnnotations) annotate(key, value, from, from + text.length);
  }
  return "text";
}
