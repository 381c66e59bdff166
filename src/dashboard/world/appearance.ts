import type { Entity, Position } from "../../model/entity.js";

const MAX_LABEL = 28;
const EMOJI = /^\p{Extended_Pictographic}|^\p{Regional_Indicator}/u;
const graphemes = new Intl.Segmenter();

const HUES = ["#d1604f", "#bd7420", "#3f9463", "#23909c", "#3f7fd4", "#9a62cf", "#c85a93"];

const NAMED_COLOURS = new Map(
  Object.entries({
    gray: "#8a90a2",
    red: "#dc6a62",
    pink: "#e07fb0",
    orange: "#e59a4c",
    yellow: "#d9b93f",
    green: "#57ad7b",
    blue: "#5b96e0",
    purple: "#9d7be0",
  }),
);

/** Pictures for words that worlds use for things. The first that fits wins. */
const PICTURES: [RegExp, string][] = [
  [/note/, "📝"],
  [/zoom|video/, "🎥"],
  [/link/, "🔗"],
  [/calendar/, "📅"],
  [/photo/, "🖼️"],
  [/audio/, "🔊"],
  [/desk/, "💻"],
  [/tree/, "🌳"],
  [/fish/, "🐟"],
  [/rock|asteroid/, "🪨"],
  [/resource/, "🌿"],
  [/monster|creature/, "👾"],
  [/bank/, "🏦"],
  [/exchange|market/, "⚖️"],
  [/workshop/, "🛠️"],
  [/station/, "🛰️"],
  [/\b(sun|star)\b/, "☀️"],
  [/planet/, "🪐"],
  [/item/, "📦"],
];

interface Appearance {
  colour: string;
  /** An emoji, a being's initials, or nothing. */
  glyph: string;
  pictured: boolean;
}

type Described = Pick<Entity, "id" | "kind" | "name"> & Partial<Pick<Entity, "type" | "props">>;

// Not the model's `isBeing`, whose module would bring zod into the page.
export const isSomeone = ({ kind }: Described): boolean => ["person", "bot", "npc"].includes(kind);

export const nameOf = ({ name, type, id }: Described): string => name || type || id;

export function shorten(text: string, most = MAX_LABEL): string {
  const letters = [...text.slice(0, most * 4).replace(/\s+/g, " ")];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : letters.join("");
}

export const rounded = (value: number): number => Math.round(value * 100) / 100;

export function whereIs({ area, x, y, z, place }: Position): string {
  if (place !== undefined) return `${place}, ${area}`;
  const point = [x, y, z].flatMap((value) => (value === undefined ? [] : rounded(value)));
  return point.length === 0 ? area : `${area} (${point.join(", ")})`;
}

function colourOf(entity: Described): string {
  if (!isSomeone(entity)) {
    const word = String(entity.props?.color).split("-").at(-1) ?? "";
    return /^#[\da-f]{6}$/i.test(word) ? word : (NAMED_COLOURS.get(word) ?? "#8a90a2");
  }
  const hash = [...entity.id].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 9973, 0);
  return HUES[hash % HUES.length] ?? "gray";
}

function pictureOf(entity: Described): string | undefined {
  const emoji = entity.props?.emoji;
  if (typeof emoji === "string" && EMOJI.test(emoji))
    return graphemes.segment(emoji.slice(0, 32)).containing(0)?.segment;
  if (entity.kind === "person" || entity.kind === "bot") return undefined;
  const words = `${entity.type} ${entity.kind === "object" ? (entity.name ?? "") : ""}`.toLowerCase();
  return PICTURES.find(([word]) => word.test(words))?.[1];
}

function initialsOf(name: string): string {
  const words = shorten(name)
    .replace(/\(.*/, "")
    .match(/(?<![\p{L}\p{N}])[\p{L}\p{N}]/gu) ?? ["?"];
  return words.slice(0, 2).join("").toUpperCase();
}

const known = new WeakMap<Described, Appearance>();

export function appearanceOf(entity: Described): Appearance {
  let appearance = known.get(entity);
  if (!appearance) {
    const picture = pictureOf(entity);
    const glyph = picture ?? (isSomeone(entity) ? initialsOf(nameOf(entity)) : "");
    appearance = { colour: colourOf(entity), glyph, pictured: picture !== undefined };
    known.set(entity, appearance);
  }
  return appearance;
}
