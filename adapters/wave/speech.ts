import {
  type EntityInput,
  type SpeechInput,
  type Spoken,
  type Utterance,
  WorldgateError,
} from "worldgate/adapter";
import { type Operation, readWritten } from "./api.js";
import { type BlipRef, conversationOf, parseSpeechId, speechId } from "./ids.js";
import type { Robot } from "./robot.js";
import { authorOf, MENTION_KEY, replyMethod, toParticipant } from "./translate.js";
import { type Blip, CreatedBlip } from "./wire.js";

/** Stands for the new blip within the request that makes it. */
export const NEW_BLIP = "TBD_blip";

function modify({ waveId, blipId }: BlipRef, params: Operation["params"]): Operation {
  return { method: "document.modify", params: { ...conversationOf(waveId), blipId, ...params } };
}

/** Annotates the `@name`s that composed text starts with. Offset 0 is the blip's line marker. */
function annotateMentions(ref: BlipRef, mentions: EntityInput[]): Operation[] {
  let start = 1;
  return mentions.map(({ id, name = id }) => {
    const range = { start, end: start + `@${name}`.length };
    start = range.end + 1;
    return modify(ref, {
      range,
      modifyAction: { modifyHow: "ANNOTATE", annotationKey: MENTION_KEY, values: [id] },
    });
  });
}

function ownSpeech(robot: Robot, ref: BlipRef, { text, mentions }: Utterance): SpeechInput {
  const speaker = toParticipant(robot.address);
  return { id: speechId(ref), speaker, text, area: ref.waveId, mentions: mentions.map(({ id }) => id) };
}

/** The blip that `field` names, which must lie in `area` if the caller gave one. */
function locate(robot: Robot, id: string, field: string, area: string | undefined): BlipRef {
  const ref = parseSpeechId(id, field);
  if (area === undefined || robot.resolve(area, "area") === ref.waveId) return ref;
  throw new WorldgateError("invalid_request", `"${field}" names a blip in another wave. Leave out "area".`, {
    field: "area",
  });
}

export async function speak(robot: Robot, utterance: Utterance, signal: AbortSignal): Promise<Spoken> {
  const { text, area, replyTo, mentions } = utterance;
  const answered = replyTo === undefined ? undefined : locate(robot, replyTo, "replyTo", area);
  // Fetch the blip again, since the reply method depends on whether it is still the last in its thread.
  const target = answered && (await robot.findBlip(answered, "replyTo", true));
  const { wave, transcript } = target ?? (await robot.known(robot.resolve(area, "area"), "area"));
  signal.throwIfAborted();
  const create = {
    method: target ? replyMethod(wave, target.blip, robot.settings.maxReplyDepth) : "wavelet.appendBlip",
    params: {
      ...conversationOf(wave.id),
      blipId: answered?.blipId,
      blipData: { blipId: NEW_BLIP, content: `\n${text}` },
    },
  };
  const annotations = annotateMentions({ waveId: wave.id, blipId: NEW_BLIP }, mentions);
  const [created] = await robot.write(wave.id, [create, ...annotations]);
  const { newBlipId: blipId } = readWritten(CreatedBlip, created?.data);
  const speech = ownSpeech(robot, { waveId: wave.id, blipId }, utterance);
  transcript.report(blipId, { ...speech, replyTo: answered && speechId(answered) });
  return { id: speech.id };
}

/** The server would let any participant overwrite or delete any blip. */
function requireOwn(robot: Robot, blip: Blip): void {
  if (authorOf(blip) === robot.address) return;
  const detail = "Someone else wrote that. You can only replace your own speech.";
  throw new WorldgateError("forbidden", detail, { field: "replaces" });
}

export async function edit(
  robot: Robot,
  id: string,
  utterance: Utterance,
  signal: AbortSignal,
): Promise<void> {
  const { text, area, mentions } = utterance;
  if (text === "") {
    const detail = "None of this text can be said in Wave. To remove a blip, run blip.delete.";
    throw new WorldgateError("invalid_request", detail, { field: "text" });
  }
  const ref = locate(robot, id, "replaces", area);
  const { blip, transcript } = await robot.findBlip(ref, "replaces", false);
  requireOwn(robot, blip);
  signal.throwIfAborted();
  const replace = modify(ref, { modifyAction: { modifyHow: "REPLACE", values: [text] } });
  await robot.write(ref.waveId, [replace, ...annotateMentions(ref, mentions)]);
  transcript.report(ref.blipId, ownSpeech(robot, ref, utterance));
}

export async function remove(robot: Robot, id: string, signal: AbortSignal): Promise<void> {
  const ref = parseSpeechId(id, "replaces");
  const { wave, blip } = await robot.findBlip(ref, "replaces", true);
  requireOwn(robot, blip);
  // Deleting a blip would take other people's replies with it.
  if ([...wave.blips.values()].some(({ parentBlipId }) => parentBlipId === ref.blipId)) {
    return edit(robot, id, { text: "(deleted)", mentions: [] }, signal);
  }
  signal.throwIfAborted();
  const params = { ...conversationOf(ref.waveId), blipId: ref.blipId };
  await robot.write(ref.waveId, [{ method: "blip.delete", params }]);
}
