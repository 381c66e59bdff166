import { z } from "zod";
import { MoveInput, SpeakInput } from "./verbs.js";

const MAX_STEPS = 50;
const MAX_RUNS = 200;

const Step = z
  .strictObject({
    move: MoveInput.optional(),
    speak: SpeakInput.optional(),
    command: z.string().min(1).max(200).optional(),
    input: z.record(z.string(), z.unknown()).optional(),
    times: z.int().min(1).max(MAX_RUNS).optional(),
  })
  .refine(({ move, speak, command, input, times }) => {
    const verbs = [move, speak, command].filter((verb) => verb !== undefined);
    return verbs.length === 1 && (command !== undefined || (input ?? times) === undefined);
  }, "must be one of {move}, {speak} or {command, input?, times?}")
  .refine(({ move }) => !move?.follow, "cannot follow, since that never ends");
export type Step = z.infer<typeof Step>;

export const PlanInput = z.strictObject({
  steps: z
    .array(Step)
    .min(1)
    .max(MAX_STEPS)
    .refine(
      (steps) => steps.reduce((runs, { times = 1 }) => runs + times, 0) <= MAX_RUNS,
      `may have at most ${MAX_RUNS} runs in all`,
    )
    .describe("Each is {move: {to}}, {speak: {text}} or {command, input?, times?}"),
  interruptible: z.boolean().optional().describe("Stop between steps for speech to you or a notice"),
});
export type PlanInput = z.infer<typeof PlanInput>;
