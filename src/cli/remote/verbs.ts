import { SetupError } from "../../common/setup-error.js";
import { type Action, isFinished } from "../../model/action.js";
import type { Position } from "../../model/entity.js";
import type { Route, Target } from "../../model/verbs.js";
import type { Avatar } from "../../model/world.js";
import { describePosition } from "../../worlds/look/phrases.js";
import { quote, word } from "../../worlds/look/quote.js";
import { asNumber, type JoinFlags, type MoveFlags, type RemoteFlags, type SpeakFlags } from "./flags.js";
import { RemoteGateway } from "./gateway.js";
import { printable, show } from "./output.js";
import { requireDone, runAction } from "./run-action.js";

const NUMBER = String.raw`(-?\d+(?:\.\d+)?)`;
const APART = String.raw`(?:\s*,\s*|\s+)`;
const POINT = new RegExp(`^${NUMBER}${APART}${NUMBER}(?:${APART}${NUMBER})?$`);
/** `x,,z`, for an area in which y is the height. */
const WITHOUT_Y = new RegExp(String.raw`^${NUMBER}\s*,(\s*),\s*${NUMBER}$`);

function parseTarget(text: string | undefined, area: string | undefined): Target | undefined {
  if (!text) return area === undefined ? undefined : { area };
  const point = POINT.exec(text.trim()) ?? WITHOUT_Y.exec(text.trim()) ?? [];
  const [x, y, z] = point.slice(1).map((part) => (part?.trim() ? Number(part) : undefined));
  if (x !== undefined) return { x, y, z, area };
  if (area === undefined) return { entity: text };
  throw new SetupError("--area goes with x,y or by itself, and not with an entity.");
}

/** Runs a verb to its end, and throws unless it got done. */
async function act<Result>(
  world: string,
  verb: string,
  body: object,
  flags: RemoteFlags,
): Promise<Action & { result: Result }> {
  const action = await runAction(world, verb, body, flags);
  requireDone(action);
  return action as Action & { result: Result };
}

function describeRoute({ legs, seconds, costs }: Route): string[] {
  const tolls = Object.entries(costs).map(([currency, amount]) => `${amount} ${word(currency)}`);
  const totals = [
    `${legs.length} leg(s)`,
    ...(seconds === undefined ? [] : [`about ${Math.ceil(seconds)} s`]),
    ...tolls,
  ];
  return [
    `${totals.join(", ")}.`,
    ...legs.map(({ kind, to }) => `  ${word(kind)}, ending ${describePosition(to)}`),
  ];
}

export async function join(world: string, flags: JoinFlags): Promise<void> {
  const body = { name: flags.name, at: parseTarget(flags.at, flags.area), watch: asNumber(flags.watch) };
  const action = await act<{ avatar: Avatar }>(world, "join", body, flags);
  const { name, position, watch } = action.result.avatar;
  await show(flags, action, [
    `Joined ${world} as ${quote(name)}${position ? `, ${describePosition(position)}` : ""}${watch ? `, watching ${watch} around` : ""}.`,
  ]);
}

export async function leave(world: string, flags: RemoteFlags): Promise<void> {
  await show(flags, await act(world, "leave", {}, flags), [`Left ${world}.`]);
}

export async function move(world: string, target: string, flags: MoveFlags): Promise<void> {
  const { area, dryRun, spend, follow } = flags;
  const to = parseTarget(target, area);
  if (!to) throw new SetupError("Say where to: x,y, an entity's id or name, or --area.");
  type Outcome = { route: Route } | { position?: Position; confirmed?: boolean; ended?: string };
  const action = await act<Outcome>(world, "move", { to, dryRun, spend, follow }, flags);
  const outcome: Outcome = action.result;
  if ("route" in outcome) return show(flags, action, describeRoute(outcome.route));
  const { position, confirmed, ended } = outcome;
  const doubt = confirmed === false ? ", which the world has not confirmed" : "";
  const where = position ? [`Now ${describePosition(position)}${doubt}.`] : [];
  await show(flags, action, [...(ended ? [ended] : []), ...where]);
}

export async function speak(world: string, text: string, flags: SpeakFlags): Promise<void> {
  const { to, area, channel, mention: mentions, replyTo, replaces } = flags;
  const body = { text, to, area, channel, mentions, replyTo, replaces };
  const action = await act<{ id?: string; parts: number }>(world, "speak", body, flags);
  const { id, parts } = action.result;
  const details = `${parts > 1 ? ` in ${parts} parts` : ""}${id === undefined ? "" : `, with the id ${word(id)}`}`;
  await show(flags, action, [`Said${details}.`]);
}

export async function cancel(id: string, flags: RemoteFlags): Promise<void> {
  // Checked here, since an id such as ".." would change the route.
  if (!/^[\w-]+$/.test(id))
    throw new SetupError(printable(`${JSON.stringify(id)} is no id. "worldgate me" lists what is running.`));
  const gateway = await RemoteGateway.open(flags);
  const action = await gateway.request<Action>("POST", `/v1/actions/${id}/cancel`, { body: {} });
  const state = isFinished(action) ? `has ended: ${action.status}` : "is stopping";
  await show(flags, action, [`The ${action.kind} in ${action.world} ${state}.`]);
}
