import { type ActionContext, type Command, type Commands, z } from "worldgate/adapter";
import type { Pilot } from "./pilot.js";
import { CHAT, chat } from "./speech.js";
import { Fields, type Frame } from "./wire.js";

const MAX_DESCRIPTION_LENGTH = 600;
const GAME_COMMAND = /^spacemolt(?:_(\w+))?(?:\/(\w+))?$/;
/** Taking no tick does not make a command harmless: `delete_note` takes none. So the name must agree. */
const READS =
  /^(get|view|list|find|search|browse|estimate|analyze|query|inspect)(_|$)|(^|_)(help|catalog|status|info|list|get|quote)$/;
const FLIGHTS = new Set(["spacemolt/travel", "spacemolt/jump"]);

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

/** A query's data, or what a mutation says of itself. The state that it changed is in the next look. */
function resultOf({ type, payload }: Frame): unknown {
  if (type === "result") return payload.structuredContent ?? { text: payload.result };
  const { message, details } = Fields.catch({}).parse(payload.result);
  const { tick, auto_docked, auto_undocked } = payload;
  return { message, details, tick, auto_docked, auto_undocked };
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
  action.progress({ waitingFor: "the game" }, outcomeMs);
  const pace = mutation ? "mutations" : "queries";
  const frame = await pilot.connection.call(command, { payload, pace, signal, outcomeMs });
  // Without a subscription the picture would freeze, so it is taken out again.
  const unsubscribed = command === "spacemolt/unsubscribe_observation";
  if (unsubscribed) pilot.feed.forget();
  if (unsubscribed || frame.type === "action_result") await pilot.survey();
  return resultOf(frame);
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
      description: listing.description.slice(0, MAX_DESCRIPTION_LENGTH),
      input: inputOf(listing.schema),
      readOnly,
      run: (pilot, input, context) => run(pilot, settled, input, context),
    };
    return [[[group, action].filter(Boolean).join("."), command]];
  });
  return Object.fromEntries(entries);
}
