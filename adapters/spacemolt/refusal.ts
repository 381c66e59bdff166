import { type ErrorCode, parseFrame, WorldgateError } from "worldgate/adapter";
import { Failure, type Fields } from "./wire.js";

const DEFAULT_WAIT_SECONDS = 10;
const REFUEL = 'Run the command "refuel" at a station, or with a fuel cell in the hold.';
const BUSY = "The ship is still busy. Look to see when it is done, then try again.";

const MEANINGS = new Map<string, [ErrorCode, string]>([
  ["action_pending", ["conflict", BUSY]],
  ["in_transit", ["conflict", BUSY]],
  ["already_traveling", ["conflict", BUSY]],
  ["not_authenticated", ["world_offline", "Try again shortly."]],
  ["internal_error", ["world_offline", "Look, then try again shortly."]],
  ["invalid_payload", ["invalid_request", "Check the command's schema."]],
  ["no_fuel", ["refused", REFUEL]],
  ["docked", ["refused", 'Run the command "undock" first.']],
  ["no_cargo_space", ["refused", 'Sell cargo: move to the entity station, then run "dock" and "sell".']],
  [
    "not_docked",
    ["refused", 'Move to a place with a base, such as the entity station, and run the command "dock" first.'],
  ],
  ["combat_interrupt", ["refused", 'The action never ran. See the "battle." commands.']],
  ["auth_failed", ["refused", "Check the account's username and password."]],
  ["username_taken", ["refused", "Choose another username, or give this one's password."]],
]);

/** The error for the payload of an `error` or `action_error` frame. */
export function refusal(payload: Fields): WorldgateError {
  const { code, message, details, wait_seconds } = parseFrame(Failure, payload);
  const said = `SpaceMolt says: ${message.replace(/\.$/, "")}.`;
  if (code === "rate_limited" || code === "ip_timed_out") {
    const inMessage = /(\d+(?:\.\d+)?) ?s(?:ec(?:ond)?s?)?\b/.exec(message)?.[1];
    const seconds = details?.retry_after ?? wait_seconds ?? Number(inMessage ?? DEFAULT_WAIT_SECONDS);
    const retryAfter = Math.ceil(seconds);
    return new WorldgateError("rate_limited", `${said} Try again in ${retryAfter} s.`, {
      native: code,
      retryAfter,
    });
  }
  const [kind, advice] = MEANINGS.get(code) ?? ["refused", ""];
  return new WorldgateError(kind, `${said} ${advice}`.trim(), { native: code });
}

export function shortOfFuel(needed: number, held: number): WorldgateError {
  const detail = `The jumps take ${needed} fuel and the ship has ${held}, so it has not left. ${REFUEL}`;
  return new WorldgateError("unreachable", detail, { native: "no_fuel" });
}
