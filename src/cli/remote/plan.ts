import type { PlanResult, StepSummary } from "../../client/types.js";
import { SetupError } from "../../common/setup-error.js";
import { readTextFile } from "../../config/text-file.js";
import type { Action } from "../../model/action.js";
import { Position } from "../../model/entity.js";
import { messageOf } from "../../model/errors.js";
import { isRecord } from "../../model/input.js";
import { describeBody, describePosition } from "../../worlds/look/phrases.js";
import { describeValue, word } from "../../worlds/look/quote.js";
import type { PlanFlags } from "./flags.js";
import { note, printable, show } from "./output.js";
import { requireDone, runAction } from "./run-action.js";

const MAX_INPUT_BYTES = 1024 * 1024;
const EXAMPLE = '[{"move": {"to": {"x": 1, "y": 2}}}, {"speak": {"text": "Here"}}]';

async function readStandardInput(): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > MAX_INPUT_BYTES) throw new SetupError("The steps are over 1 MB. Send fewer.");
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

async function readSteps(given: string | undefined, file: string | undefined): Promise<string> {
  if (given !== undefined && file !== undefined)
    throw new SetupError("Give the steps as an argument or with --file, and not both.");
  const source = given ?? file;
  if (source === "-" || (source === undefined && !process.stdin.isTTY)) return readStandardInput();
  return file === undefined ? (given ?? "") : readTextFile(file);
}

/** A list of steps, or the API's whole body. The gateway checks the rest. */
function parsePlan(text: string): Record<string, unknown> {
  const advice = `Give a JSON list as an argument, with --file or on standard input, such as ${EXAMPLE}.`;
  if (!text.trim()) throw new SetupError(`There are no steps. ${advice}`);
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : { steps: value };
  } catch (error) {
    throw new SetupError(printable(`The steps are not JSON (${messageOf(error)}). ${advice}`));
  }
}

/** Returns a progress callback that prints a line whenever the plan's step or run changes. */
function progressNotes(): (action: Action) => void {
  let last = "";
  return ({ progress }) => {
    if (!progress) return;
    const { step, of, doing, run, times } = progress;
    const line = `Step ${step} of ${of}: ${word(String(doing))}${times ? `, run ${run} of ${times}` : ""}`;
    if (line !== last) note(line);
    last = line;
  };
}

function describeStep({ step, did, status, runs, result = {} }: StepSummary): string {
  const head = `${step}. ${word(did)}: ${status}${runs === undefined ? "" : ` after ${runs} run(s)`}`;
  const position = did === "move" && !result.route ? Position.safeParse(result.position).data : undefined;
  if (position) return `${head}, ${describePosition(position)}`;
  return Object.keys(result).length > 0 ? `${head}, ${describeValue(result)}` : head;
}

function describePlan({ steps = [], position, body }: Partial<PlanResult> = {}): string[] {
  return [
    ...steps.map(describeStep),
    ...(position ? [`Now ${describePosition(position)}.`] : []),
    ...(body ? describeBody(body, Infinity) : []),
  ];
}

/** Runs a plan and prints the steps that it completed, even if it then failed. */
export async function plan(world: string, steps: string | undefined, flags: PlanFlags): Promise<void> {
  const { file, interruptible } = flags;
  const body = { ...parsePlan(await readSteps(steps, file)), ...(interruptible && { interruptible }) };
  const action = await runAction(world, "plan", body, flags, progressNotes());
  await show(flags, action, describePlan(action.result));
  requireDone(action);
}
