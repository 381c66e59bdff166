import { type ActionContext, WorldgateError, z } from "worldgate/adapter";
import { balanceOf } from "./body.js";
import type { Pilot } from "./pilot.js";
import { Fields } from "./wire.js";

export const SELL = "spacemolt/sell";

const NEEDED = ["id", "quantity"];
const ALL = { type: "boolean", description: "In place of quantity: all of id, or without id the whole hold" };

/**
 * Adds `all` to the game's schema for a sale. `id` and `quantity` become optional, and `checkSale` checks
 * them.
 */
export function withAll(schema: Fields): Fields {
  const required = z.array(z.string()).catch([]).parse(schema.required);
  return {
    ...schema,
    properties: { ...Fields.catch({}).parse(schema.properties), all: ALL },
    required: required.filter((field) => !NEEDED.includes(field)),
  };
}

export function checkSale(input: Fields, context: z.RefinementCtx): void {
  if (input.all && input.quantity !== undefined)
    context.addIssue({ code: "custom", path: ["all"], message: "must not come with a quantity" });
  for (const field of input.all ? [] : NEEDED) {
    if (input[field] === undefined)
      context.addIssue({ code: "custom", path: [field], message: "is required, unless you give all" });
  }
}

/** Makes one sale for each kind of cargo. A refused sale does not stop the others. */
export async function sellAll(
  pilot: Pilot,
  { id, ...rest }: Fields,
  { signal }: ActionContext,
  sell: (payload: Fields) => Promise<unknown>,
): Promise<Fields> {
  const { state } = pilot;
  await pilot.tryRefresh();
  const before = state.sections;
  const stacks = (before.cargo ?? []).filter(
    ({ item_id, item_name }) => id === undefined || id === item_id || id === item_name,
  );
  const refusals = new Map<string, WorldgateError>();
  for (const { item_id, quantity } of stacks) {
    signal.throwIfAborted();
    await sell({ ...rest, id: item_id, quantity }).catch((error: unknown) => {
      if (!WorldgateError.is(error, "refused") || error.extras.native === "not_docked") throw error;
      refusals.set(item_id, error);
    });
  }
  const [first] = refusals.values();
  if (first && refusals.size === stacks.length) throw first;
  // The game calls a sale done even when it finds no buyer.
  const left = (state.sections.cargo ?? []).filter(
    ({ item_id }) => !refusals.has(item_id) && stacks.some((stack) => stack.item_id === item_id),
  );
  const balance = balanceOf(before, state.sections);
  if (left.length > 0 && !balance.spent) {
    const items = left.map(({ item_id }) => item_id).join(", ");
    throw new WorldgateError(
      "refused",
      `Nobody here buys ${items}, so nothing was sold. Try another station.`,
    );
  }
  return {
    message: stacks.length === 0 ? "There was nothing to sell." : undefined,
    ...balance,
    unsold:
      left.length > 0
        ? Object.fromEntries(left.map(({ item_id, quantity }) => [item_id, quantity]))
        : undefined,
    refused: first && Object.fromEntries([...refusals].map(([item, { message }]) => [item, message])),
  };
}
