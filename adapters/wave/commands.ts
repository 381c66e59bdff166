import { type Command, type Commands, defineCommand, WorldgateError, z } from "worldgate/adapter";
import { dataOf, readWritten } from "./api.js";
import {
  AttachmentId,
  BlipData,
  BlipId,
  Element,
  Markup,
  ModifyAction,
  ModifyQuery,
  Offset,
  Range,
  Text,
} from "./command-fields.js";
import { Address, conversationOf, domainOf, speechId, WaveId } from "./ids.js";
import { toRuns } from "./markup.js";
import { locate } from "./place.js";
import type { Robot } from "./robot.js";
import { NEW_BLIP } from "./speech.js";
import { CreatedBlip, CreatedWave } from "./wire.js";

const MAX_RUNS = 500;

type Params = Record<string, unknown>;

interface Method {
  description: string;
  /** Exactly what may be sent: `proxyingFor` and the like would act in another name. */
  fields: z.ZodRawShape;
  readOnly?: boolean;
  /** Adds parameters that are not the caller's to choose, or that have a default. */
  complete?(params: Params, robot: Robot): Params;
  /** Says what a failure means, where the server's own answer would mislead. */
  explain?(failure: WorldgateError, params: Params, robot: Robot): string | undefined;
}

const IN_WAVE = {
  waveId: z.string().min(1).max(400).optional().describe("A wave's id or title; the current wave by default"),
  waveletId: WaveId.optional().describe("The wave's main conversation by default"),
};
const IN_BLIP = { ...IN_WAVE, blipId: BlipId };
const REPLY = { ...IN_BLIP, blipData: BlipData };

const METHODS: Record<string, Method> = {
  "robot.search": {
    description: "Finds waves, latest change first. Each result lists only a few participants.",
    fields: {
      query: z.string().default("in:inbox"),
      index: z.int().min(0).default(0),
      numResults: z.int().min(1).max(100).default(10),
    },
    readOnly: true,
  },
  "robot.fetchWave": {
    description: "Reads a whole wave: its history of blips, threads, annotations and participants.",
    fields: { ...IN_WAVE, returnWaveletIds: z.boolean().optional() },
    readOnly: true,
    explain: ({ code }, { waveId }, robot) =>
      code === "world_offline" && robot.isEmpty(String(waveId))
        ? "That wave has no blips, and Wave cannot send an empty one. Speak there first."
        : undefined,
  },
  "robot.fetchProfiles": {
    description: "Reads the names and pictures of participants.",
    fields: {
      fetchProfilesRequest: z.strictObject({
        participantIds: z.array(Address).min(1).max(100),
        language: z.string().optional(),
      }),
    },
    readOnly: true,
  },
  "robot.folderAction": {
    description: "Marks a wave or one blip as read or unread. SupaWave refuses this to robots.",
    fields: { ...IN_WAVE, blipId: BlipId.optional(), modifyHow: z.enum(["markAsRead", "markAsUnread"]) },
    explain: ({ extras }) =>
      extras.native === "Access rejected"
        ? "Wave keeps no read marks for robots, so do not try again. Listen to learn what is new."
        : undefined,
  },
  "wavelet.appendBlip": {
    description: "Adds a blip to the end of a wave.",
    fields: { ...IN_WAVE, blipData: BlipData },
  },
  "wavelet.addParticipant": {
    description: "Invites someone to a wave.",
    fields: { ...IN_WAVE, participantId: Address },
  },
  "wavelet.removeParticipant": {
    description:
      "Removes someone from a wave. Without participantId the robot leaves it, and cannot add itself again.",
    fields: { ...IN_WAVE, participantId: Address.optional() },
    complete: ({ participantId }, { address }) => ({ participantId: participantId ?? address }),
  },
  "wavelet.setTitle": { description: "Sets a wave's title.", fields: { ...IN_WAVE, waveletTitle: Text } },
  "blip.createChild": { description: "Opens a new reply thread under a blip.", fields: REPLY },
  "blip.continueThread": { description: "Adds a blip to the end of a blip's thread.", fields: REPLY },
  "blip.delete": { description: "Deletes a blip.", fields: IN_BLIP },
  "document.modify": {
    description:
      "Edits a blip's text or elements, or sets or clears an annotation. Give one of range, index and modifyQuery, or none for the whole blip. New form elements always land at the end.",
    fields: {
      ...IN_BLIP,
      modifyAction: ModifyAction,
      range: Range.optional(),
      index: Offset.optional(),
      modifyQuery: ModifyQuery.optional(),
    },
    explain: ({ code }, { modifyAction }) =>
      code === "refused" &&
      ModifyAction.safeParse(modifyAction).data?.elements?.some(({ type }) => type === "LINE")
        ? 'Wave does not let robots place or change a LINE element. Put a line break in "values" instead.'
        : undefined,
  },
  "document.appendInlineBlip": { description: "Adds an inline reply at the end of a blip.", fields: REPLY },
  "document.insertInlineBlip": {
    description: "Adds an inline reply at an offset in a blip.",
    fields: { ...REPLY, index: Offset },
  },
  "document.insertInlineBlipAfterElement": {
    description: "Adds an inline reply after an element of a blip.",
    fields: { ...REPLY, element: Element },
  },
  "robot.exportSnapshot": { description: "Exports a wave's raw snapshot.", fields: IN_WAVE, readOnly: true },
  "robot.exportDeltas": {
    description: "Exports a wave's changes between two hashed versions.",
    fields: { ...IN_WAVE, fromVersion: z.base64(), toVersion: z.base64() },
    readOnly: true,
  },
  "robot.exportAttachment": {
    description: "Downloads an attachment.",
    fields: { attachmentId: AttachmentId },
    readOnly: true,
  },
  "robot.importAttachment": {
    description:
      "Uploads an attachment. Show it with document.modify and an IMAGE element that has its attachmentId.",
    fields: {
      ...IN_WAVE,
      attachmentId: AttachmentId,
      attachmentData: z.strictObject({ fileName: Text, data: z.base64() }),
    },
    complete: ({ attachmentData }, { address }) => ({
      attachmentData: Object.assign({ creator: address }, attachmentData),
    }),
  },
  "robot.notify": {
    description: "States a protocol version. The Data API accepts it and does nothing.",
    fields: { protocolVersion: z.literal("0.22").default("0.22"), capabilitiesHash: z.string().optional() },
    readOnly: true,
  },
  "robot.notifyCapabilitiesHash": {
    description: "An older form of robot.notify, which does nothing.",
    fields: { capabilitiesHash: z.string() },
    readOnly: true,
  },
};

const IMPORT_DELTAS: Method = {
  description: "Imports exported changes into a wave, under their original authors.",
  fields: { ...IN_WAVE, rawDeltas: z.array(z.base64()).min(1) },
};

function toCommand(
  method: string,
  { description, fields, readOnly, complete, explain }: Method,
): Command<Robot> {
  async function send(robot: Robot, params: Params, waveId: string | undefined): Promise<unknown> {
    const operations = [{ method, params }];
    if (readOnly || !waveId) return dataOf((await robot.api.batch(operations, readOnly))[0]) ?? {};
    const [outcome] = await robot.write(waveId, operations);
    robot.touch(waveId);
    if (!("blipData" in fields)) return outcome?.data ?? {};
    const { newBlipId } = readWritten(CreatedBlip, outcome?.data);
    return { id: speechId({ waveId, blipId: newBlipId }), newBlipId };
  }
  return defineCommand({
    description,
    readOnly,
    input: z.strictObject(fields),
    async run(robot: Robot, input, { signal }) {
      const place = "waveId" in fields ? await locate(robot, input) : undefined;
      const params = { ...input, ...place, ...complete?.(input, robot) };
      signal.throwIfAborted();
      return send(robot, params, place?.waveId).catch((error: unknown) => {
        if (!(error instanceof WorldgateError)) throw error;
        const detail = explain?.(error, params, robot);
        throw detail ? new WorldgateError("refused", detail, error.extras) : error;
      });
    },
  });
}

const appendMarkup = defineCommand({
  description: "Appends simple HTML to a blip, on a new line, as styled text.",
  input: z.strictObject({ ...IN_BLIP, content: Markup }),
  async run(robot: Robot, input, { signal }) {
    const runs = toRuns(input.content);
    if (runs.length > MAX_RUNS) {
      const detail = `The style may change at most ${MAX_RUNS} times. Append the markup in parts.`;
      throw new WorldgateError("too_large", detail, { field: "content" });
    }
    const place = await locate(robot, input);
    // Each run goes to the end with its own style, so no offset can go stale while someone types.
    const operations = runs.map(({ text, annotations }) => ({
      method: "document.modify",
      params: {
        ...place,
        modifyAction: { modifyHow: "INSERT_AFTER", values: [text], bundledAnnotations: annotations },
      },
    }));
    signal.throwIfAborted();
    const outcomes = await robot.write(place.waveId, operations);
    robot.touch(place.waveId);
    const refusal = outcomes.find(({ error }) => error !== undefined)?.error;
    if (refusal === undefined) return {};
    const detail = `Wave took only part of the markup (${refusal}). Run robot.fetchWave before you repeat it.`;
    throw new WorldgateError("outcome_unknown", detail, { native: refusal });
  },
});

const createWavelet = defineCommand({
  description: "Creates a new wave with the robot and these participants in it. Move there with its waveId.",
  input: z.strictObject({
    waveletData: z.strictObject({ participants: z.array(Address).max(100).default([]) }).optional(),
  }),
  async run(robot: Robot, input) {
    const waveletData = {
      ...conversationOf(`${domainOf(robot.address)}/TBD_wave`),
      rootBlipId: NEW_BLIP,
      participants: input.waveletData?.participants ?? [],
    };
    const [outcome] = await robot.api.batch([{ method: "robot.createWavelet", params: { waveletData } }]);
    const created = readWritten(CreatedWave, dataOf(outcome));
    robot.touch(created.waveId);
    return created;
  },
});

/** Deltas name their own authors, so importing them is for a host to allow. */
export function commandsFor(allowImportDeltas: boolean): Commands<Robot> {
  const methods = allowImportDeltas ? { ...METHODS, "robot.importDeltas": IMPORT_DELTAS } : METHODS;
  const commands = Object.entries(methods).map(([name, method]) => [name, toCommand(name, method)]);
  return {
    "robot.createWavelet": createWavelet,
    "document.appendMarkup": appendMarkup,
    ...Object.fromEntries(commands),
  };
}
