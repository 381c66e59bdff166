import { type ActionContext, z } from "worldgate/adapter";
import type { Actor, GameAction } from "../actor.js";
import { toSeconds } from "../cooldown.js";
import { positionOf, summaryOf } from "../translate.js";

type Fields = Record<string, unknown>;

/** Matches an item's full definition, and keeps only its code. */
const Definition = z.object({ code: z.string(), subtype: z.string() }).transform(({ code }) => ({ code }));
const Equipped = z.array(z.object({ slot: z.string(), item: Definition }));

/**
 * Shortens a result for a step of a plan. It omits the character, which the plan's reply gives once at its
 * end, and the details that the `item` and `bank_items` commands give.
 */
export function summarize({
  character: _character,
  position: _position,
  item,
  items,
  bank,
  ...rest
}: Fields): Fields {
  return {
    ...rest,
    item: Definition.safeParse(item).data ?? item,
    items: Equipped.safeParse(items).data ?? items,
    bank: Array.isArray(bank) ? undefined : bank,
  };
}

/** Performs an action. The result is the game's reply, with a summary in place of each whole character sheet. */
export async function perform(actor: Actor, gameAction: GameAction, action: ActionContext): Promise<Fields> {
  const {
    cooldown,
    character: _own,
    characters: _all,
    receiver_character: _other,
    ...outcome
  } = await actor.perform(gameAction, action);
  const { sheet } = actor.character;
  const cooldownSeconds = toSeconds(cooldown.expiration - cooldown.started_at);
  const position = positionOf(sheet);
  return { ...outcome, cooldownSeconds, character: { name: sheet.name, ...summaryOf(sheet) }, position };
}
