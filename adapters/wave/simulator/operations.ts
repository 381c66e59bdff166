import { z } from "zod";
import { appendMarkup, modify, splice } from "./documents.js";
import { digestOf, serialize } from "./replies.js";
import { type Blip, OperationError, type Placement, WAVELET_ID, type Wave, type World } from "./world.js";

const MAX_ATTACHMENTS = 50;

const Request = z.object({ id: z.string(), method: z.string(), params: z.record(z.string(), z.unknown()) });
export const Requests = z.union([z.array(Request), Request.transform((request) => [request])]);

const Search = z.object({ query: z.string(), index: z.int().default(0), numResults: z.int().default(10) });
const NewBlip = z.object({ blipId: z.string(), content: z.string() });
const Attachment = z.object({ fileName: z.string(), creator: z.string(), data: z.string() });

/** One operation of one request. */
class Call {
  constructor(
    readonly world: World,
    readonly caller: string,
    readonly params: Record<string, unknown>,
    /** The blips that `TBD_` ids stand for, until the request ends. */
    private readonly placeholders: Map<string, string>,
  ) {}

  text(name: string): string {
    const value = this.params[name];
    if (typeof value !== "string") throw new OperationError(`property ${name} not found`);
    return value;
  }

  id(name: string): string {
    const parts = this.text(name).split(/[/!]/);
    if (parts.length !== 2) throw new OperationError("Invalid id");
    return parts.join("/");
  }

  get wave(): Wave {
    const wave = this.world.open(this.id("waveId"), this.caller);
    if (!this.params.returnWaveletIds && this.id("waveletId") !== WAVELET_ID)
      throw new OperationError("Access rejected");
    return wave;
  }

  get blip(): Blip {
    const id = this.text("blipId");
    return this.world.blip(this.wave, this.placeholders.get(id) ?? id);
  }

  post(placement?: Placement): { blipId: string; newBlipId: string } {
    const { blipId: placeholder, content } = NewBlip.parse(this.params.blipData);
    const { blipId } = this.world.post(this.wave, this.caller, content, placement);
    if (placeholder.startsWith("TBD_")) this.placeholders.set(placeholder, blipId);
    return { blipId: this.wave.rootBlipId, newBlipId: blipId };
  }

  /** An inline reply's anchor reads as a space, and leaves its parent's time alone. */
  postInline(offset: number): object {
    const { world, wave, caller, blip } = this;
    splice(blip, offset, offset, " ");
    world.changed(wave, caller, "DOCUMENT_CHANGED", { blipId: blip.blipId });
    const posted = this.post({ under: blip.blipId });
    const id = world.blip(wave, posted.newBlipId).threadId;
    blip.elements[offset] = { type: "INLINE_BLIP", properties: { id } };
    return posted;
  }
}

function search({ world, caller, params }: Call): object {
  const { query, index, numResults } = Search.parse(params);
  const words = query
    .toLowerCase()
    .split(" ")
    .filter((word) => !word.includes(":"));
  const found = [...world.waves.values()]
    .filter(
      ({ participants, title }) =>
        participants.includes(caller) && words.every((word) => title.toLowerCase().includes(word)),
    )
    .sort((a, b) => b.lastModifiedTime - a.lastModifiedTime);
  const digests = found.slice(index, index + numResults).map(digestOf);
  return { searchResults: { query, numResults: digests.length, totalResults: found.length, digests } };
}

/** Each gives the operation's data, or null where the server answers a bare `null`. */
function methodsOf(attachments: Map<string, object>): Record<string, (call: Call) => object | null> {
  const noHistory = (): never => {
    throw new OperationError("This simulated server keeps no deltas");
  };
  return {
    "robot.notify": () => ({}),
    "robot.notifyCapabilitiesHash": () => ({}),
    "robot.search": search,
    "robot.createWavelet"({ world, caller, params }) {
      const { participants } = z
        .object({ waveId: z.string(), participants: z.array(z.string()) })
        .parse(params.waveletData);
      const { waveId, rootBlipId } = world.create(caller, participants);
      return { waveId, waveletId: WAVELET_ID, blipId: rootBlipId };
    },
    "robot.fetchWave"({ wave, params }) {
      if (params.returnWaveletIds) return { waveletIds: [WAVELET_ID] };
      if (wave.blips.size === 0) throw new RangeError("The wave has no root blip");
      const { wavelet, ...rest } = serialize(wave);
      return { blipId: wave.rootBlipId, message: null, waveletData: wavelet, ...rest };
    },
    "robot.fetchProfiles"({ params }) {
      const { participantIds } = z
        .object({ participantIds: z.array(z.string()) })
        .parse(params.fetchProfilesRequest);
      return {
        fetchProfilesResult: {
          profiles: participantIds.map((address) => ({ address, name: address.split("@")[0] })),
        },
      };
    },
    "robot.folderAction"() {
      // Read marks live in a user-data wavelet, which no robot has.
      throw new OperationError("Access rejected");
    },
    "wavelet.appendBlip": (call) => call.post(),
    "wavelet.addParticipant": (call) =>
      call.world.setParticipant(call.wave, call.caller, call.text("participantId"), true),
    "wavelet.removeParticipant": (call) =>
      call.world.setParticipant(call.wave, call.caller, call.text("participantId"), false),
    "wavelet.setTitle"(call) {
      call.wave.title = call.text("waveletTitle");
      call.world.changed(call.wave, call.caller);
      return null;
    },
    "blip.createChild": (call) => call.post({ under: call.blip.blipId }),
    "blip.continueThread": (call) => call.post({ after: call.blip.blipId }),
    "blip.delete"({ world, wave, caller, blip }) {
      world.remove(wave, caller, blip.blipId);
      return {};
    },
    "document.modify"({ world, wave, caller, blip, params }) {
      const change = modify(blip, params);
      if (change === "text") world.edited(wave, caller, blip);
      else if (change) world.annotated(wave, caller, blip, change.name, change.value);
      return null;
    },
    "document.appendMarkup"(call) {
      const { world, wave, caller, blip } = call;
      appendMarkup(blip, call.text("content"));
      world.edited(wave, caller, blip);
      return {};
    },
    "document.appendInlineBlip": (call) => {
      const { length } = call.blip.content;
      splice(call.blip, length, length, "\n");
      return call.postInline(length + 1);
    },
    "document.insertInlineBlip": (call) => call.postInline(z.int().min(1).parse(call.params.index)),
    "document.insertInlineBlipAfterElement"(call) {
      const wanted = z.object({ type: z.string() }).parse(call.params.element);
      const found = Object.entries(call.blip.elements).find(([, { type }]) => type === wanted.type);
      if (!found) throw new OperationError("Requested element not found");
      return call.postInline(Number(found[0]) + 1);
    },
    "robot.exportSnapshot": ({ wave }) => ({ rawSnapshot: JSON.stringify(serialize(wave)) }),
    "robot.exportDeltas": noHistory,
    "robot.importDeltas": noHistory,
    "robot.importAttachment"(call) {
      if (call.wave && attachments.size >= MAX_ATTACHMENTS) throw new OperationError("Too many attachments");
      attachments.set(call.text("attachmentId"), Attachment.parse(call.params.attachmentData));
      return {};
    },
    "robot.exportAttachment"(call) {
      const attachmentData = attachments.get(call.text("attachmentId"));
      if (!attachmentData) throw new OperationError("Attachment not found");
      return { attachmentData };
    },
  };
}

/** Runs a request's operations in order. A `RangeError` fails the whole request, as on the real server. */
export function operationsOn(
  world: World,
): (caller: string, requests: z.infer<typeof Requests>) => unknown[] {
  const methods = new Map(Object.entries(methodsOf(new Map())));
  return (caller, requests) => {
    if (new Set(requests.map(({ id }) => id)).size < requests.length) throw new RangeError("Repeated id");
    const placeholders = new Map<string, string>();
    return requests.map(({ id, method, params }) => {
      try {
        const run = methods.get(method);
        if (!run) throw new OperationError(`No service for ${method}`);
        const data = run(new Call(world, caller, params, placeholders));
        return data && { id, data };
      } catch (error) {
        if (error instanceof z.ZodError) return { id, error: { message: "A required property is missing" } };
        if (error instanceof OperationError) return { id, error: { message: error.message } };
        throw error;
      }
    });
  };
}
