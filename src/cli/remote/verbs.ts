import { SetupError } from "../../common/setup-error.js";
import { type Action, isFinished } from "../../model/action.js";
import type { Position } from "../../model/entity.js";
import type { Route, Target } from "../../model/verbs.js";
import type { Avatar } from "../../model/world.js";
import { describePosition } from "../../worlds/look/phrases.js";
import { quote, word } from "../../worlds/look/quote.js";
import type { JoinFlags, MoveFlags, RemoteFlags, SpeakFlags } from "./flags.js";
import { note, printable, show } from "./output.js";
import { pathOf, Session } from "./session.js";

const POINT = /^\s*(-?\d+(?:\.\d+)?)(?:\s*,\s*|\s+)(-?\d+(?:\.\d+)?)\s*$/;
const QUIET_SECONDS = 3;

function parseTarget(text: string | undefined, area: string | undefined): Target | undefined {
  if (!text) return area === undefined ? undefined : { area };
  const [, x, y] = POINT.exec(text) ?? [];
  if (x !== undefined) return { x: Number(x), y: Number(y), area };
  if (area === undefined) return { entity: text };
  throw new SetupError("--area goes with x,y or by itself, and not with an entity.");
}

/** Runs a verb to its end, however long that takes. */
async function act<Result>(
  world: string,
  verb: string,
  body: object,
  flags: RemoteFlags,
): Promise<Action & { result: Result }> {
  const session = await Session.asAgent(flags);
  const path = `${pathOf("worlds", world)}/${verb}`;
  let action = await session.request<Action>("POST", path, { body, query: { wait: QUIET_SECONDS } });
  if (!isFinished(action)) note(`Waiting for action ${action.id}. Ctrl-C ends the wait, and not the action.`);
  while (!isFinished(action)) {
    action = await session.request<Action>("GET", `/v1/actions/${action.id}`, { query: { wait: 25 } });
  }
  if (action.error) throw new SetupError(printable(`${action.error.detail} (${action.error.code})`));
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
  const body = { name: flags.name, at: parseTarget(flags.at, flags.area) };
  const action = await act<{ avatar: Avatar }>(world, "join", body, flags);
  const { name, position } = action.result.avatar;
  await show(flags, action, [
    `Joined ${world} as ${quote(name)}${position ? `, ${describePosition(position)}` : ""}.`,
  ]);
}

export async function leave(world: string, flags: RemoteFlags): Promise<void> {
  await show(flags, await act(world, "leave", {}, flags), [`Left ${world}.`]);
}

export async function move(world: string, target: string, flags: MoveFlags): Promise<void> {
  const { area, dryRun, spend } = flags;
  const to = parseTarget(target, area);
  if (!to) throw new SetupError("Say where to: x,y, an entity's id or name, or --area.");
  type Outcome = { route: Route } | { position: Position; confirmed: boolean };
  const action = await act<Outcome>(world, "move", { to, dryRun, spend }, flags);
  const outcome: Outcome = action.result;
  const lines =
    "route" in outcome
      ? describeRoute(outcome.route)
      : [
          `Now ${describePosition(outcome.position)}${outcome.confirmed ? "" : ", which the world has not confirmed"}.`,
        ];
  await show(flags, action, lines);
}

export async function speak(world: string, text: string, flags: SpeakFlags): Promise<void> {
  const { to, area, channel, mention: mentions, replyTo, replaces } = flags;
  const body = { text, to, area, channel, mentions, replyTo, replaces };
  const action = await act<{ id?: string; parts: number }>(world, "speak", body, flags);
  const { id, parts } = action.result;
  const details = `${parts > 1 ? ` in ${parts} parts` : ""}${id === undefined ? "" : `, with the id ${word(id)}`}`;
  await show(flags, action, [`Said${details}.`]);
}
