import type { Body } from "../../model/body.js";
import { wordsOf } from "../../model/bridge.js";
import { type Entity, isBeing, type Position } from "../../model/entity.js";
import type { Speech } from "../../model/event.js";
import { fitting } from "./fit.js";
import { LABEL_BYTES, quote, word } from "./quote.js";

const BODY_PART_BYTES = 700;

export const rounded = (value: number): string => String(Math.round(value * 10) / 10);

export function describePoint({ x, y, z }: Position): string {
  if (x === undefined || (y ?? z) === undefined) return "";
  return `(${[x, y, z].flatMap((value) => (value === undefined ? [] : rounded(value))).join(", ")})`;
}

export function describePosition(position: Position): string {
  const { area, place } = position;
  const spot = [place === undefined ? "" : word(place), describePoint(position)].filter(Boolean).join(" ");
  return `${spot && `at ${spot} `}in ${word(area)}`;
}

export function describeEntity({ name, type, id, kind, agent }: Entity): string {
  const sort = isBeing({ kind }) ? kind : word(type, LABEL_BYTES);
  return `${name === undefined ? "" : `${quote(name)} `}[${sort}${agent ? `, agent ${agent}` : ""}, id ${word(id)}]`;
}

/** The reader's avatar, if it has one in that world, and its agent. */
export interface Reader {
  id?: string | undefined;
  agent?: string | undefined;
}

/** Who spoke and how, as in `"Ann" [id 7] said to you`. */
export function describeSpeaker({ speaker, direct, mentions, relayed }: Speech, self: Reader): string {
  const author = (relayed ?? { speaker }).speaker;
  const isOwn = speaker.id === self.id || (self.agent !== undefined && author.agent === self.agent);
  const bridged = relayed && ` (bridged from ${relayed.world})`;
  const who = isOwn
    ? `You${bridged ?? ""}`
    : `${quote(author.name)}${bridged ?? ` [id ${word(speaker.id)}]`}`;
  const toYou = self.id !== undefined && mentions.includes(self.id) ? " to you" : "";
  return `${who} ${direct ? "whispered" : `said${toYou}`}`;
}

/** What was said, without the zero-width spaces that keep a bridged mention from pinging. */
export const readableWords = (speech: Speech): string => wordsOf(speech).replaceAll("\u200b", "");

function listed(label: string, items: string[], budget: number): string[] {
  const shown = fitting(items, budget, (item) => Buffer.byteLength(item) + 2);
  const rest = shown.length < items.length ? ` and ${items.length - shown.length} more` : "";
  return items.length === 0 ? [] : [`${label}: ${shown.join(", ")}${rest}.`];
}

export function describeBody({ vitals, inventory, conditions }: Body, budget = BODY_PART_BYTES): string[] {
  const levels = Object.entries(vitals).map(
    ([name, { value, max }]) =>
      `${word(name, LABEL_BYTES)} ${rounded(value)}${max === undefined ? "" : `/${rounded(max)}`}`,
  );
  const carried = inventory.map(({ item, name, count }) =>
    // An item code such as iron_ore explains itself. A numeric code needs the item's name beside it.
    name === undefined || /\p{L}{2}/u.test(item)
      ? `${count} ${word(item, 120)}`
      : `${count} ${quote(name)} (item ${word(item, 120)})`,
  );
  return [
    ...listed("Body", levels, budget),
    ...listed(
      "Conditions",
      conditions.map((condition) => word(condition, 120)),
      budget,
    ),
    ...listed("Inventory", carried.length > 0 ? carried : ["empty"], budget),
  ];
}
