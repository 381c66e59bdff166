import { EventEmitter } from "node:events";
import { worldNow } from "../../simulation/clock.js";

export const DOMAIN = "wave.test";
export const WAVELET_ID = `${DOMAIN}/conv+root`;

const MAX_WAVES = 2000;
const MAX_BLIPS = 1000;
const MAX_PARTICIPANTS = 5000;
const MAX_REPLY_DEPTH = 5;

/** An operation's failure, which the server reports beside the results of the others. */
export class OperationError extends Error {}

export interface Annotation {
  name: string;
  value: string;
  range: { start: number; end: number };
}

export interface Blip {
  blipId: string;
  content: string;
  creator: string;
  lastModifiedTime: number;
  version: number;
  parentBlipId: string | null;
  threadId: string;
  annotations: Annotation[];
  /** By offset. Lines are left out, since the text shows where they are. */
  elements: Record<string, { type: string; properties: Record<string, string> }>;
}

export interface Wave {
  waveId: string;
  title: string;
  creator: string;
  creationTime: number;
  rootBlipId: string;
  participants: string[];
  blips: Map<string, Blip>;
  lastModifiedTime: number;
  version: number;
}

export interface WaveEvent {
  type: string;
  modifiedBy: string;
  properties: Record<string, unknown>;
}

/** Where a new blip goes: in a new thread under a blip, at the end of a blip's thread, or in the root thread. */
export interface Placement {
  under?: string | undefined;
  after?: string | undefined;
}

/** What the server does to the text of a new blip. */
function sanitize(text: string): string {
  const lines = text.replace(/^\n/, "").replaceAll("\r\n", "\n").replaceAll("\t", "    ");
  const isBad = (code: number): boolean =>
    code > 0xffff ||
    (code < 0x20 && code !== 0x0a) ||
    (code >= 0x7f && code <= 0x9f) ||
    (code >= 0x202a && code <= 0x202e) ||
    code === 0x200e ||
    code === 0x200f;
  return `\n${[...lines].map((character) => (isBad(character.codePointAt(0) ?? 0) ? "\ufffd" : character)).join("")}`;
}

/** The waves on the server, and the rules for changing them. */
export class World extends EventEmitter<{ event: [Wave, WaveEvent] }> {
  readonly waves = new Map<string, Wave>();
  // Blip ids start from the clock, so that a restarted simulator never repeats one.
  private lastBlip = worldNow() * 1000;
  private lastChange = 0;

  create(creator: string, participants: string[], title = "", text = ""): Wave {
    if (this.waves.size >= MAX_WAVES) throw new OperationError("Too many waves");
    const wave: Wave = {
      waveId: `${DOMAIN}/w+${this.waves.size + 1}`,
      title,
      creator,
      creationTime: worldNow(),
      rootBlipId: "",
      participants: [...new Set([creator, ...participants])],
      blips: new Map(),
      lastModifiedTime: 0,
      version: 0,
    };
    this.waves.set(wave.waveId, wave);
    this.post(wave, creator, text);
    return wave;
  }

  open(waveId: string, participant?: string): Wave {
    const wave = this.waves.get(waveId);
    if (wave && (participant === undefined || wave.participants.includes(participant))) return wave;
    throw new OperationError("Access rejected");
  }

  blip(wave: Wave, blipId: string): Blip {
    const blip = wave.blips.get(blipId);
    if (!blip) throw new OperationError(`Blip with id ${blipId} does not exist or has been deleted`);
    return blip;
  }

  post(wave: Wave, creator: string, text: string, { under, after }: Placement = {}): Blip {
    const sibling = after === undefined ? undefined : this.blip(wave, after);
    let depth = 0;
    for (let id = under; id; id = this.blip(wave, id).parentBlipId ?? undefined) depth++;
    if (depth > MAX_REPLY_DEPTH) throw new OperationError("Reply depth limit exceeded");
    const blipId = `b+${(++this.lastBlip).toString(36)}`;
    const blip: Blip = {
      blipId,
      content: sanitize(text),
      creator,
      lastModifiedTime: worldNow(),
      version: wave.version + 1,
      parentBlipId: under ?? sibling?.parentBlipId ?? null,
      threadId: under ? `t+${blipId}` : (sibling?.threadId ?? ""),
      annotations: [],
      elements: {},
    };
    wave.blips.set(blipId, blip);
    wave.rootBlipId ||= blipId;
    const [, oldest] = wave.blips.keys();
    if (oldest && wave.blips.size > MAX_BLIPS) this.remove(wave, creator, oldest);
    this.changed(wave, creator, "WAVELET_BLIP_CREATED", { newBlipId: blipId });
    if (text !== "") this.changed(wave, creator, "DOCUMENT_CHANGED", { blipId });
    return blip;
  }

  remove(wave: Wave, by: string, blipId: string): void {
    wave.blips.delete(this.blip(wave, blipId).blipId);
    for (const reply of wave.blips.values())
      if (reply.parentBlipId === blipId) this.remove(wave, by, reply.blipId);
    if (wave.rootBlipId === blipId)
      wave.rootBlipId = [...wave.blips.values()].find(({ threadId }) => threadId === "")?.blipId ?? "";
    this.changed(wave, by, "WAVELET_BLIP_REMOVED", { removedBlipId: blipId });
  }

  setParticipant(wave: Wave, by: string, address: string, present: boolean): Record<string, unknown> {
    if (wave.participants.includes(address) === present) {
      throw new OperationError(`${address} is ${present ? "already" : "not"} a participant`);
    }
    if (present && wave.participants.length >= MAX_PARTICIPANTS)
      throw new OperationError("Too many participants");
    wave.participants = present
      ? [...wave.participants, address]
      : wave.participants.filter((one) => one !== address);
    const change = {
      participantsAdded: present ? [address] : [],
      participantsRemoved: present ? [] : [address],
    };
    this.changed(wave, by, "WAVELET_PARTICIPANTS_CHANGED", change);
    return { blipId: wave.rootBlipId, ...change };
  }

  edited(wave: Wave, by: string, blip: Blip, type = "DOCUMENT_CHANGED"): void {
    Object.assign(blip, { lastModifiedTime: worldNow(), version: wave.version + 1 });
    this.changed(wave, by, type, { blipId: blip.blipId });
  }

  /** Reports a set or cleared annotation. An editor's `user/*` annotations do not change the blip's time. */
  annotated(wave: Wave, by: string, blip: Blip, name: string, value: string | null): void {
    if (!name.startsWith("user/"))
      Object.assign(blip, { lastModifiedTime: worldNow(), version: wave.version + 1 });
    this.changed(wave, by, "ANNOTATED_TEXT_CHANGED", { blipId: blip.blipId, name, value });
  }

  /** Records a change. Without `type`, it is one for which the server sends no event. */
  changed(wave: Wave, modifiedBy: string, type?: string, properties: Record<string, unknown> = {}): void {
    wave.version++;
    this.lastChange = Math.max(worldNow(), this.lastChange + 1);
    wave.lastModifiedTime = this.lastChange;
    if (type)
      this.emit("event", wave, { type, modifiedBy, properties: { blipId: wave.rootBlipId, ...properties } });
  }
}
