import { z } from "zod";
import { pushBounded } from "../../simulation/bounded.js";
import { type Blip, OperationError } from "./world.js";

const MAX_ANNOTATIONS = 200;
const MAX_CONTENT_LENGTH = 100_000;

const Modification = z.object({
  range: z.object({ start: z.int(), end: z.int() }).optional(),
  index: z.int().optional(),
  modifyQuery: z.object({ elementMatch: z.string() }).optional(),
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

/** Applies `document.modify`, and returns the type of the event that it causes. */
export function modify(blip: Blip, params: unknown): string {
  const { range, index, modifyQuery, modifyAction } = Modification.parse(params);
  const { modifyHow, values, annotationKey, elements, bundledAnnotations } = modifyAction;
  if ([range, index, modifyQuery].filter((where) => where !== undefined).length > 1) {
    throw new OperationError("Only one of range, index and modifyQuery is allowed");
  }
  const match = Object.entries(blip.elements).find(([, { type }]) => type === modifyQuery?.elementMatch);
  if (modifyQuery && !match) return "DOCUMENT_CHANGED";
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
    return "ANNOTATED_TEXT_CHANGED";
  }
  if (modifyHow === "DELETE") splice(blip, Math.max(start, 1), end, "");
  else if (modifyHow === "UPDATE_ELEMENT")
    Object.assign(blip.elements[start]?.properties ?? {}, elements[0]?.properties);
  else {
    const from = modifyHow === "INSERT_AFTER" ? end : start;
    const given = values[0] ?? " ";
    const text = from === 0 && /^[^\n]/.test(given) ? `\n${given}` : given;
    splice(blip, from, modifyHow === "REPLACE" ? end : from, text);
    if (values.length === 0 && elements[0]) blip.elements[from + text.length - 1] = elements[0];
    for (const { key, value } of bundledAnnotations) annotate(key, value, from, from + text.length);
  }
  return "DOCUMENT_CHANGED";
}
