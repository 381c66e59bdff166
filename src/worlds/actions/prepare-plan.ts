import type { ActionContext } from "../../adapter/define.js";
import { takeTurn } from "../../common/scheduler.js";
import { Feed } from "../../events/feed.js";
import { compileFilter, interestOf } from "../../events/filter.js";
import { WorldgateError } from "../../model/errors.js";
import type { PlanInput, Step } from "../../model/plan.js";
import type { Avatar } from "../avatar.js";
import { bodyOf } from "../body.js";
import { bytesOf } from "../look/fit.js";
import { prepareCommand } from "./prepare-command.js";
import { prepareMove } from "./prepare-move.js";
import { prepareSpeech } from "./prepare-speech.js";
import type { PreparedAction } from "./task.js";

type Fields = Record<string, unknown>;

const STEP_RESULT_BYTES = 1500;
const INTERRUPTIONS = { types: ["speech.heard", "notice"], addressed: true };

/** How one step went. Steps that never began have none. */
interface StepSummary {
  step: number;
  /** "move", "speak", or the command's name. */
  did: string;
  status: "done" | "stopped";
  /** For a step with `times`: how many runs were completed. */
  runs?: number | undefined;
  /** The result of the step's last run. */
  result?: Fields | undefined;
}

const labelOf = ({ move, command }: Step): string => command ?? (move ? "move" : "speak");

/** The same error, saying which step it is about. */
function inStep(error: unknown, index: number, step: Step): unknown {
  if (!WorldgateError.is(error)) return error;
  const { field } = error.extras;
  const within = `steps.${index}.${step.command === undefined ? labelOf(step) : "input"}`;
  const detail = `Step ${index + 1} (${labelOf(step)}): ${error.message}`;
  return new WorldgateError(error.code, detail, {
    ...error.extras,
    field: field ? `${within}.${field}` : undefined,
  });
}

/** Keeps the fields of a result that fit `STEP_RESULT_BYTES`, and lists the names of the rest under `omitted`. */
function brief(result: Fields): Fields {
  let room = STEP_RESULT_BYTES;
  const omitted: string[] = [];
  const kept = Object.entries(result).filter((field) => {
    const fits = bytesOf(field) <= room;
    if (fits) room -= bytesOf(field);
    else omitted.push(field[0]);
    return fits;
  });
  return { ...Object.fromEntries(kept), ...(omitted.length > 0 && { omitted: omitted.slice(0, 20) }) };
}

async function prepareStep(
  avatar: Avatar,
  { move, speak, command = "", input = {} }: Step,
): Promise<PreparedAction> {
  if (move) return prepareMove(avatar, move);
  return speak
    ? prepareSpeech(avatar, { kind: "speak", input: speak })
    : prepareCommand(avatar, command, input);
}

/** Returns a check that throws once the agent has been spoken to or given a notice, from now on. */
async function watchForInterruption({
  agent,
  world,
}: Avatar): Promise<(signal: AbortSignal) => Promise<void>> {
  const { events } = world.services;
  const viewer = { id: agent, since: 0 };
  const wanted = compileFilter(INTERRUPTIONS, viewer);
  const feed = new Feed(
    events,
    await events.now(),
    (entry) => entry.type !== "feed.gap" && wanted(entry),
    interestOf(INTERRUPTIONS, viewer),
  );
  return async (signal) => {
    await events.now();
    const [entry] = await feed.next(1, 0, signal);
    if (!entry) return;
    const what = entry.type === "notice" ? "You got a notice" : "Someone spoke to you";
    throw new WorldgateError(
      "cancelled",
      `${what}, so the plan stopped here. Listen, then send the rest again.`,
    );
  };
}

/** Several steps as one action. All are checked before the first runs. */
export async function preparePlan(
  avatar: Avatar,
  { steps, interruptible }: PlanInput,
): Promise<PreparedAction> {
  const prepared: [Step, PreparedAction][] = [];
  for (const [index, step] of steps.entries()) {
    await takeTurn(avatar.agent);
    const preparedStep = await prepareStep(avatar, step).catch((error: unknown) =>
      Promise.reject(inStep(error, index, step)),
    );
    prepared.push([step, preparedStep]);
  }
  // Start watching at acceptance, not at the first step, since the plan may wait behind another action.
  const checkForInterruption = interruptible ? await watchForInterruption(avatar) : undefined;
  const summaries: StepSummary[] = [];
  const outcome = (): Fields => ({
    steps: summaries,
    ...(avatar.joined && { position: avatar.self.position, body: bodyOf(avatar) }),
  });

  async function runStep(
    index: number,
    step: Step,
    preparedStep: PreparedAction,
    action: ActionContext,
  ): Promise<void> {
    const { times } = step;
    const summary: StepSummary = { step: index + 1, did: labelOf(step), status: "stopped" };
    for (let run = 1; run <= (times ?? 1); run++) {
      if (index > 0 || run > 1) await takeTurn(avatar.agent);
      await checkForInterruption?.(action.signal);
      action.signal.throwIfAborted();
      summaries[index] = summary;
      summary.runs = times && run - 1;
      const at = { step: index + 1, of: steps.length, doing: summary.did, ...(times && { run, times }) };
      action.progress(at);
      const progress: ActionContext["progress"] = (detail, expectMs) =>
        action.progress({ ...at, detail }, expectMs);
      try {
        const result = await preparedStep.run({ signal: action.signal, progress });
        summary.result = brief(preparedStep.summarize?.(result) ?? result);
      } catch (error) {
        summary.result = preparedStep.partial?.() ?? summary.result;
        throw error;
      }
      summary.runs = times && run;
    }
    summary.status = "done";
  }

  return {
    lane: "main",
    journey: true,
    keepsProgress: true,
    partial: () => (summaries.length > 0 ? outcome() : undefined),
    async run(action) {
      for (const [index, [step, preparedStep]] of prepared.entries()) {
        await runStep(index, step, preparedStep, action).catch((error: unknown) =>
          Promise.reject(inStep(error, index, step)),
        );
      }
      return outcome();
    },
  };
}
