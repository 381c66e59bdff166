import { type ActionContext, type Command, type Commands, parseFrame, z } from "worldgate/adapter";
import { balanceOf } from "./body.js";
import { NEEDS, withDirections } from "./directions.js";
import type { Pilot } from "./pilot.js";
import { checkSale, SELL, sellAll, withAll } from "./selling.js";
import { CHAT, chat } from "./speech.js";
import { Fields, type Frame } from "./wire.js";

const MAX_DESCRIPTION_LENGTH = 600;
const GAME_COMMAND = /^spacemolt(?:_(\w+))?(?:\/(\w+))?$/;
/** The names of read-only commands. The mutation flag is not enough: `delete_note` is not marked as one. */
const READS =
  /^(get|view|list|find|search|browse|estimate|analyze|query|inspect)(_|$)|(^|_)(help|catalog|status|info|list|get|quote)$/;
const FLIGHTS = new Set(["spacemolt/travel", "spacemolt/jump"]);
/**
 * Battle orders skip the action queue. They take no tick, and are useless once a blocked journey has ended.
 */
const BATTLE_ORDERS = /^spacemolt_battle\/(advance|retreat|stance|target|engage|status|log|summary)$/;
const MINE = "spacemolt/mine";
const SUBSCRIBE = "spacemolt/subscribe_observation";

export interface Listing {
  /** `tool/action`, or a tool alone. */
  command: string;
  description: string;
  /** Undefined where the game did not say. */
  mutation?: boolean;
  schema?: Fields | undefined;
}

function isRead(verb: string, { mutation }: Listing): boolean {
  // Without the mutation flag, trust only `get_` and `view_`: `list_ship_for_sale` is a mutation.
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

/** A listing with `mutation` decided. `changes` says whether the command may change the ship's state. */
interface ResolvedListing {
  command: string;
  mutation: boolean;
  changes: boolean;
}

/** Updates the view, so that the next look shows what the command did. */
async function catchUp(pilot: Pilot, { command, changes }: ResolvedListing, { type }: Frame): Promise<void> {
  // The view would freeze without a subscription, so make the next survey subscribe again.
  if (command === "spacemolt/unsubscribe_observation") pilot.feed.forget();
  if (type === "action_result") await pilot.survey();
  else if (changes) await pilot.tryRefresh();
}

/** The agent's subscription replaces the gateway's, and with an active scan its baseline shows more. */
async function subscribe(pilot: Pilot, send: () => Promise<Frame>): Promise<Frame> {
  const reply = send();
  await pilot.feed.renew(async () => parseFrame(Fields.catch({}), (await reply).payload.structuredContent));
  return reply;
}

/** Resolves to a query's data, or to what a mutation says of itself and what it gained. */
async function run(
  pilot: Pilot,
  resolved: ResolvedListing,
  payload: Fields,
  action: ActionContext,
): Promise<unknown> {
  const { command, mutation } = resolved;
  const { signal } = action;
  if (command === CHAT) return chat(pilot, payload, signal);
  const { outcomeMs: usualMs, transitMs } = pilot.settings;
  const outcomeMs = FLIGHTS.has(command) ? transitMs : usualMs;
  action.progress({ waitingFor: "the game", accepted: false }, outcomeMs);
  const pace = mutation ? "mutations" : "queries";
  const send = (): Promise<Frame> =>
    pilot.connection.call(command, { payload, pace, signal, outcomeMs }).catch((error: unknown) => {
      throw withDirections(pilot, command, error);
    });
  const before = pilot.state.sections;
  if (command === MINE) pilot.yields.forget();
  const frame = await (command === SUBSCRIBE ? subscribe(pilot, send) : send());
  action.progress({ accepted: true });
  const balance = balanceOf(before, pilot.state.sections);
  await catchUp(pilot, resolved, frame);
  if (frame.type === "result") return frame.payload.structuredContent ?? { text: frame.payload.result };
  const { tick, auto_docked, auto_undocked, result } = frame.payload;
  const { message, details } = parseFrame(Fields.catch({}), result);
  const mined = command === MINE && !details ? await pilot.yields.take(signal) : undefined;
  return { ...balance, message, details: details ?? mined, tick, auto_docked, auto_undocked };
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
  const type = NEEDS.get(command)?.type;
  if (!type) return said;
  return `${said.replace(/\.$/, "")}. In any system, a move to the entity ${type} reaches the nearest.`;
}

/** `spacemolt/mine` becomes `mine`, and `spacemolt_market/view_market` becomes `market.view_market`. */
export function toCommands(listings: Listing[]): Commands<Pilot> {
  const entries = listings.flatMap((listing): [string, Command<Pilot, Fields>][] => {
    const [, group, action] = GAME_COMMAND.exec(listing.command) ?? [];
    const verb = action ?? group;
    if (verb === undefined || group === "auth") return [];
    const readOnly = isRead(verb, listing);
    const immediate = !readOnly && !listing.mutation && BATTLE_ORDERS.test(listing.command);
    const changes = !readOnly && !immediate;
    const resolved = { command: listing.command, mutation: listing.mutation ?? changes, changes };
    const command: Command<Pilot, Fields> = {
      description: describe(listing),
      input: inputOf(listing.schema),
      readOnly,
      immediate: immediate || undefined,
      journey: FLIGHTS.has(listing.command) || undefined,
      run: (pilot, input, context) => run(pilot, resolved, input, context),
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
