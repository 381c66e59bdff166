import { z } from "zod";
import type { WorldEvent } from "../model/event.js";
import { isRecord, parseInput } from "../model/input.js";
import { MoveInput, SpeakInput, Target } from "../model/verbs.js";
import type { ActionRequest } from "../worlds/actions/submission.js";
import { toSpeechRef } from "../worlds/state/speech-index.js";
import type { Payload } from "./records.js";
import { refusal, replyIn } from "./reply-body.js";
import type { Attempt } from "./sender.js";

const Reply = z.strictObject({ speak: z.unknown().optional(), move: z.unknown().optional() });

/** What a receiver's answer asks `agent` to do, in order. Throws if any of it is not acceptable. */
export function requestsIn(attempt: Attempt, payload: Payload, agent: string): ActionRequest[] {
  const reply = replyIn(attempt);
  if (!reply) return [];
  const { speak, move } = parseInput(Reply, reply);
  if (speak === undefined && move === undefined) return [];

  const event = JSON.parse(payload.json) as WorldEvent;
  if (payload.by === agent || mayComeFrom(agent, event)) {
    throw refusal(
      `A reply to this ${event.type} is not run, since it could feed on its own effects for ever.`,
    );
  }
  const requests: ActionRequest[] = [];
  if (speak !== undefined) requests.push(speechFor(event, speak));
  if (move !== undefined) requests.push({ kind: "move", input: moveFor(move) });
  return requests;
}

/** Whether the agent's own action may have caused the event. Native events name no cause, so they all count. */
function mayComeFrom(agent: string, event: WorldEvent): boolean {
  if (event.type === "action.finished" || event.type === "native") return true;
  if (event.type === "speech.heard") return event.data.speaker.agent === agent;
  return "entity" in event.data && event.data.entity.agent === agent;
}

/** Speech that answers a speech event gets a `replyTo`, from which `speak` works out where to say it. */
function speechFor(event: WorldEvent, speak: unknown): ActionRequest {
  const input = parseInput(SpeakInput, isRecord(speak) ? speak : { text: speak }, { within: ["speak"] });
  if (event.type !== "speech.heard" && event.type !== "speech.edited") return { kind: "speak", input };
  if (event.type === "speech.edited" && event.agent !== undefined && input.to === undefined) {
    throw refusal('This may be an edit of a whisper, so a reply to it needs "speak.to".');
  }
  const { id, text } = event.data;
  // A retry can come a day later, when the gateway no longer remembers the speech.
  const answers = event.type === "speech.heard" ? { ...toSpeechRef(event.data), id, text } : undefined;
  return { kind: "speak", input: { ...input, replyTo: input.replyTo ?? id }, answers };
}

function moveFor(move: unknown): MoveInput {
  const within = ["move"];
  if (isRecord(move) && "to" in move) return parseInput(MoveInput, move, { within });
  return { to: parseInput(Target, move, { within }) };
}
