import { path, WorldgateError, z } from "worldgate/adapter";
import type { Character } from "../character.js";
import { isRefusal } from "../refusals.js";
import { describeAbsence } from "../shortage.js";
import { Item } from "../wire.js";
import { Slot } from "./fields.js";

const Entries = z.array(z.looseObject({ code: z.string(), slot: z.string().optional() }));
const ItemReply = z.object({ data: Item });

async function typeOf(character: Character, code: string, signal: AbortSignal): Promise<string | undefined> {
  const { catalogue, api } = character.game;
  try {
    const item =
      catalogue.items.get(code) ?? (await api.get(path`/items/${code}`, ItemReply, { signal })).data;
    return item.type;
  } catch (error) {
    if (!isRefusal(error, [404])) throw error;
    throw new WorldgateError("refused", describeAbsence(character.sheet, code), { native: 404 });
  }
}

/** Gives each entry that lacks a slot one of its item's type, a free one where there is a choice. */
export async function withSlots(
  character: Character,
  items: unknown[],
  signal: AbortSignal,
): Promise<unknown[]> {
  const entries = Entries.parse(items);
  for (const entry of entries.filter(({ slot }) => slot === undefined)) {
    if (character.sheetStale) await character.refresh(signal);
    const { code } = entry;
    const type = await typeOf(character, code, signal);
    const fitting = Slot.options.filter((slot) => slot.replace(/\d$/, "") === type);
    if (fitting.length === 0) {
      const detail = `${code} cannot be equipped: no slot takes its type${type ? `, ${type}` : ""}.`;
      throw new WorldgateError("refused", detail, { field: "code" });
    }
    const unclaimed = fitting.filter((slot) => !entries.some((other) => other.slot === slot));
    const holding = (wanted: string): string | undefined =>
      unclaimed.find((slot) => (character.sheet[`${slot}_slot`] ?? "") === wanted);
    // Utilities stack, so prefer the slot that already holds this item.
    entry.slot =
      (type === "utility" ? holding(code) : undefined) ?? holding("") ?? unclaimed[0] ?? fitting[0];
  }
  return entries;
}
