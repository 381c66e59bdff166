import { type ActionContext, z } from "worldgate/adapter";
import type { Actor, Deed } from "../actor.js";
import { toSeconds } from "../cooldown.js";
import { positionOf, summaryOf } from "../translate.js";

type Fields = Record<string, unknown>;

/** Fits an item's whole definition, and keeps only its code. */
const Definition = z.object({ code: z.string(), subtype: z.string() }).transform(({ code }) => ({ code }));
const Equipped = z.array(z.object({ slot: z.string(), item: Definition }));

/** Leaves out what the commands `item` and `bank_items` give. */
function shorten({ item, items, bank, ...rest }: Fields): Fields {
  return {
    ...rest,
    item: Definition.safeParse(item).data ?? item,
    items: Equipped.safeParse(items).data ?? items,
    bank: Array.isArray(bank) ? undefined : bank,
  };
}

/** Performs an action. The result is the game's reply, with a summary in place of each whole character sheet. */
export async function perform(actor: Actor, deed: Deed, action: ActionContext): Promise<Fields> {
  const start = actor.character.sheet.map_id;
  const {
    cooldown,
    character: _own,
    characters: _all,
    receiver_character: _other,
    ...outcome
  } = await actor.perform(deed, action);
  const { sheet, game } = actor.character;
  const cooldownSeconds = toSeconds(cooldown.expiration - cooldown.started_at);
  const position = positionOf(sheet);
  if (game.world.settings.briefResults) {
    return { ...shorten(outcome), cooldownSeconds, ...(sheet.map_id !== start && { position }) };
  }
  return { ...outcome, cooldownSeconds, character: { name: sheet.name, ...summaryOf(sheet) }, position };
}
