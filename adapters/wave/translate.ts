import { type EntityInput, findMentions, type SpeechInput } from "worldgate/adapter";
import { speechId } from "./ids.js";
import { textOf } from "./text.js";
import type { Blip, Digest, FetchedWave } from "./wire.js";

export const MENTION_KEY = "mention/user";

const SESSION_PREFIX = "user/d/";
const SESSION_LIFE_MS = 30 * 60_000;
const DIGEST_PARTICIPANTS = 5;

/** A wave as it was last fetched. */
export interface Wave {
  id: string;
  title: string | undefined;
  creator: string | undefined;
  createdAt: number | undefined;
  tags: string[];
  participants: string[];
  blips: Map<string, Blip>;
  /** The ids of all blips, including unreadable ones, which must not be reported as deleted. */
  blipIds: Set<string>;
  threads: FetchedWave["threads"];
}

/** Drops "@domain", which is not a person: it opens the wave to the whole domain. */
const peopleAmong = (addresses: string[]): string[] =>
  [...new Set(addresses)].filter((address) => address.indexOf("@") > 0);

export function toWave(id: string, { waveletData, blips, threads }: FetchedWave, readable: Blip[]): Wave {
  const listed = waveletData.participants ?? readable.flatMap((blip) => blip.contributors);
  return {
    id,
    title: waveletData.title,
    creator: waveletData.creator,
    createdAt: waveletData.creationTime,
    tags: waveletData.tags,
    participants: peopleAmong(listed),
    blips: new Map(readable.map((blip) => [blip.blipId, blip])),
    blipIds: new Set(Object.keys(blips)),
    threads,
  };
}

/** A wave with no blips, from its digest and from what was known of it `before`. */
export function toEmptyWave({ waveId, title, created, participants }: Digest, before?: Wave): Wave {
  const unlisted = participants.length < DIGEST_PARTICIPANTS ? [] : (before?.participants ?? []);
  return {
    id: waveId,
    title,
    creator: before?.creator,
    createdAt: created,
    tags: before?.tags ?? [],
    participants: peopleAmong([...participants, ...unlisted]),
    blips: new Map(),
    blipIds: new Set(),
    threads: {},
  };
}

export function toParticipant(address: string): EntityInput & { name: string } {
  const name = address.replace(/@.*/s, "");
  const isRobot = name.endsWith("-bot");
  return { id: address, name, kind: isRobot ? "bot" : "person", type: isRobot ? "robot" : "participant" };
}

export const authorOf = (blip: Blip): string => blip.creator ?? blip.contributors[0] ?? "unknown";

/** What a blip says. The anchor of an inline reply reads as a space, which nobody wrote. */
export function wordsOf({ content, elements }: Blip): string {
  return textOf(
    content.replace(/ /g, (space, at: number) => (elements[at]?.type === "INLINE_BLIP" ? "" : space)),
  );
}

/** When the last open editing session on a blip lapses, or 0 if it has none. */
export function editedUntil({ annotations }: Blip): number {
  return annotations.reduce((until, annotation) => {
    if (!annotation?.name.startsWith(SESSION_PREFIX)) return until;
    const [, startedAt, third = ""] = annotation.value?.split(",") ?? [];
    // The third field is the time at which it closed, or else text that an input method is composing.
    return /^\d{10,}$/.test(third) ? until : Math.max(until, Number(startedAt) + SESSION_LIFE_MS || 0);
  }, 0);
}

/** The reply thread that holds a blip. Empty for the root thread. */
function threadOf(wave: Wave, { parentBlipId, threadId = "" }: Blip): string[] {
  return parentBlipId === undefined ? [] : (wave.threads[threadId]?.blipIds ?? []);
}

/** The method for a reply. It continues the blip's thread if the blip is last in it or at `maxDepth`. */
export function replyMethod(wave: Wave, blip: Blip, maxDepth: number): string {
  let depth = 0;
  for (let at: Blip | undefined = blip; at?.parentBlipId && depth < maxDepth; depth++) {
    at = wave.blips.get(at.parentBlipId);
  }
  const isLast = threadOf(wave, blip).at(-1) === blip.blipId;
  return isLast || depth >= maxDepth ? "blip.continueThread" : "blip.createChild";
}

export function toSpeech(wave: Wave, blip: Blip, text: string): SpeechInput {
  const annotated = blip.annotations.flatMap((note) => (note?.name === MENTION_KEY && note.value) || []);
  const thread = threadOf(wave, blip);
  const answered = thread[thread.indexOf(blip.blipId) - 1] ?? blip.parentBlipId;
  return {
    id: speechId({ waveId: wave.id, blipId: blip.blipId }),
    speaker: toParticipant(authorOf(blip)),
    text,
    area: wave.id,
    mentions: [...new Set([...annotated, ...findMentions(text, wave.participants.map(toParticipant))])],
    replyTo: answered && speechId({ waveId: wave.id, blipId: answered }),
    saidAt: blip.lastModifiedTime,
  };
}
