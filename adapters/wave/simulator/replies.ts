import { worldNow } from "../../simulation/clock.js";
import type { RobotAccount } from "./accounts.js";
import { type Blip, WAVELET_ID, type Wave } from "./world.js";

const DIGEST_PARTICIPANTS = 5;
const SNIPPET_LENGTH = 140;
const STARTED_AT = new Date(worldNow()).toISOString();

interface Thread {
  id: string;
  /** The offset of an inline thread's anchor, or -1. */
  location: number;
  blipIds: string[];
}

function anchorOf(parent: Blip | undefined, threadId: string): number {
  const anchor = Object.entries(parent?.elements ?? {}).find(
    ([, { properties }]) => properties.id === threadId,
  );
  return Number(anchor?.[0] ?? -1);
}

function serializeBlip(waveId: string, blip: Blip, replies: Blip[]): object {
  const lines = [...String(blip.content).matchAll(/\n/g)].map(({ index }) => [
    index,
    { type: "LINE", properties: {} },
  ]);
  return {
    ...blip,
    waveId,
    waveletId: WAVELET_ID,
    contributors: [blip.creator],
    elements: { ...Object.fromEntries(lines), ...blip.elements },
    childBlipIds: replies.map(({ blipId }) => blipId),
    replyThreadIds: [...new Set(replies.map(({ threadId }) => threadId))],
  };
}

/** A wave on the wire. `threads` leaves out the root thread. */
export function serialize({ blips, ...wave }: Wave): { wavelet: object; blips: object; threads: object } {
  const all = new Map<string, Thread>();
  for (const { threadId: id, blipId, parentBlipId } of blips.values()) {
    const thread = all.get(id) ?? { id, location: anchorOf(blips.get(parentBlipId ?? ""), id), blipIds: [] };
    thread.blipIds.push(blipId);
    all.set(id, thread);
  }
  const { "": rootThread, ...threads } = Object.fromEntries(all);
  const replies = new Map<string, Blip[]>();
  for (const blip of blips.values()) {
    if (blip.parentBlipId) replies.set(blip.parentBlipId, [...(replies.get(blip.parentBlipId) ?? []), blip]);
  }
  const participantRoles = Object.fromEntries(wave.participants.map((address) => [address, "FULL"]));
  return {
    wavelet: { ...wave, waveletId: WAVELET_ID, tags: [], dataDocuments: {}, participantRoles, rootThread },
    blips: Object.fromEntries(
      [...blips].map(([id, blip]) => [id, serializeBlip(wave.waveId, blip, replies.get(id) ?? [])]),
    ),
    threads,
  };
}

/** A search result. Its time is the newest blip's, so other changes to the wave do not advance it. */
export function digestOf({ waveId, title, creationTime, blips, participants }: Wave): object {
  const all = [...blips.values()];
  return {
    waveId,
    title,
    snippet: all
      .slice(0, SNIPPET_LENGTH)
      .map(({ content }) => String(content).trim())
      .join(" ")
      .slice(0, SNIPPET_LENGTH),
    lastModified: Math.max(-1, ...all.map(({ lastModifiedTime }) => lastModifiedTime)),
    created: creationTime,
    blipCount: all.length,
    unreadCount: all.length,
    participants: participants.slice(0, DIGEST_PARTICIPANTS),
    pinned: false,
  };
}

/** A robot as the management API shows it. */
export function describeRobot({ address, url, verified, paused, secret }: RobotAccount): object {
  return {
    id: address,
    status: paused ? "paused" : "active",
    description: "",
    callbackUrl: url,
    verified,
    createdAt: STARTED_AT,
    updatedAt: new Date(worldNow()).toISOString(),
    lastActiveAt: "",
    tokenExpirySeconds: 3600,
    maskedSecret: `…${secret.slice(-4)}`,
  };
}
