import { type ActionContext, type Command, type Commands, z } from "worldgate/adapter";
import { balanceOf } from "./body.js";
import type { Pilot } from "./pilot.js";
import { checkSale, SELL, sellAll, withAll } from "./selling.js";
import { CHAT, chat } from "./speech.js";
import { Fields, type Frame } from "./wire.js";

const MAX_DESCRIPTION_LENGTH = 600;
const GAME_COMMAND = /^spacemolt(?:_(\w+))?(?:\/(\w+))?$/;
/** Taking no tick does not make a command harmless: `delete_note` takes none. So the name must agree. */
const READS =
  /^(get|view|list|find|search|browse|estimate|analyze|query|inspect)(_|$)|(^|_)(help|catalog|status|info|list|get|quote)$/;
const FLIGHTS = new Set(["spacemolt/travel", "spacemolt/jump"]);
/** What the gateway adds to the game's words: how to get there without knowing a system's places. */
const HINTS = new Map([
  ["spacemolt/mine", "In any system, a move to the entity asteroid_belt reaches the nearest."],
  ["spacemolt/dock", "In any system, a move to the entity station reaches the nearest."],
]);

export interface Listing {
  /** `tool/action`, or a tool alone. */
  command: string;
  description: string;
  /** Undefined where the game did not say. */
  mutation?: boolean;
  schema?: Fields | undefined;
}

function isRead(verb: string, { mutation }: Listing): boolean {
  // Without the game's word, only the plainest names are trusted: `list_ship_for_sale` is a mutation.
  if (mutation === undefined) return /^(get|view)_/.test(verb);
  return !mutation && !verb.startsWith("set_") && READS.test(verb);
}

function inputOf(schema: Fields | undefined): z.ZodType<Fields> {
  if (!schema) return z.looseObject({});
  try {
    return z.fromJSONSchema({ additionalProperties: false, ...schema, type: "object" }) as z.ZodType<Fields>;
  } catch {
    // The game checks its input too, so a schema that zod cannot read costs only the early error.
    return z.looseObject({});
  }
}

/** A query's data, or what a mutation says of itself and what it gained. */
function resultOf({ type, payload }: Frame, balance: Fields): unknown {
  if (type === "result") return payload.structuredContent ?? { text: payload.result };
  const { message, details } = Fields.catch({}).parse(payload.result);
  const { tick, auto_docked, auto_undocked } = payload;
  return { ...balance, message, details, tick, auto_docked, auto_undocked };
}

async function run(
  pilot: Pilot,
  { command, mutation }: Listing,
  payload: Fields,
  action: ActionContext,
): Promise<unknown> {
  const { signal } = action;
  if (command === CHAT) return chat(pilot, payload, signal);
  const { outcomeMs: usualMs, transitMs } = pilot.settings;
  const outcomeMs = FLIGHTS.has(command) ? transitMs : usualMs;
  action.progress({ waitingFor: "the game", accepted: false }, outcomeMs);
  const pace = mutation ? "mutations" : "queries";
  const before = pilot.state.sections;
  const frame = await pilot.connection.call(command, { payload, pace, signal, outcomeMs });
  action.progress({ accepted: true });
  const balance = balanceOf(before, pilot.state.sections);
  // Without a subscription the picture would freeze, so it is taken out again.
  const unsubscribed = command === "spacemolt/unsubscribe_observation";
  if (unsubscribed) pilot.feed.forget();
  if (unsubscribed || frame.type === "action_result") await pilot.survey();
  return resultOf(frame, balance);
}

function asSale(command: Command<Pilot, Fields>, { schema }: Listing): Command<Pilot, Fields> {
  return {
    ...command,
    input: schema ? inputOf(withAll(schema)).superRefine(checkSale) : command.input,
    run(pilot, { all, ...input }, action) {
      const sell = (payload: Fields): Promise<unknown> => command.run(pilot, payload, action);
      return all ? sellAll(pilot, input, action, sell) : sell(input);
    },
  };
}

function describe({ command, description }: Listing): string {
  const said = description.slice(0, MAX_DESCRIPTION_LENGTH);
  return HINTS.has(command) ? `${said.replace(/\.$/, "")}. ${HINTS.get(command)}` : said;
}

/** `spacemolt/mine` becomes `mine`, and `spacemolt_market/view_market` becomes `market.view_market`. */
export function toCommands(listings: Listing[]): Commands<Pilot> {
  const entries = listings.flatMap((listing): [string, Command<Pilot, Fields>][] => {
    const [, group, action] = GAME_COMMAND.exec(listing.command) ?? [];
    const verb = action ?? group;
    if (verb === undefined || group === "auth") return [];
    const readOnly = isRead(verb, listing);
    const settled = { ...listing, mutation: listing.mutation ?? !readOnly };
    const command: Command<Pilot, Fields> = {
      description: describe(listing),
      input: inputOf(listing.schema),
      readOnly,
      journey: FLIGHTS.has(listing.command) || undefined,
      run: (pilot, input, context) => run(pilot, settled, input, context),
    };
    return [
      [
        [group, action].filter(Boolean).join("."),
        listing.command === SELL ? asSale(command, listing) : command,
      ],
    ];
  });
  return Object.fromEntries(entries);
}
