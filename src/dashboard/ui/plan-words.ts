import type { Action } from "../../model/action.js";
import type { Step } from "../../model/plan.js";

/** A running plan's `progress`. */
interface PlanProgress {
  step: number;
  of: number;
  doing: string;
  run?: number;
  times?: number;
  detail?: Record<string, unknown>;
}

export function progressOf({ kind, progress, finishedAt }: Action): PlanProgress | undefined {
  return kind === "plan" && !finishedAt ? (progress as PlanProgress | undefined) : undefined;
}

export function describeProgress({ step, of, doing, run, times }: PlanProgress): string {
  return `Step ${step} of ${of}: ${doing}${times ? `, run ${run} of ${times}` : ""}`;
}

/** From 0 to 1, with every step counting the same. */
export function shareDone({ step, of, run = 1, times = 1 }: PlanProgress): number {
  return (step - 1 + (run - 1) / times) / of;
}

/** Undefined unless it is a plan whose steps were small enough for the journal to keep. */
export function describeSteps({ kind, input }: Action): string | undefined {
  if (kind !== "plan" || !Array.isArray(input.steps)) return undefined;
  return (input.steps as Step[])
    .map(({ command, move, times }) => `${command ?? (move ? "move" : "speak")}${times ? ` ×${times}` : ""}`)
    .join(" → ");
}
