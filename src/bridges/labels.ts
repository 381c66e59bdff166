import { hash } from "node:crypto";
import { measureText } from "../adapter/text.js";
import { steadyNow } from "../common/clock.js";
import type { EventLog } from "../events/event-log.js";
import { RecentRecords } from "../events/recent-records.js";
import { labelOf } from "../model/bridge.js";
import type { Speaker } from "../model/event.js";
import type { World } from "../model/world.js";
import { inertName } from "../worlds/speech/inert.js";
import { messageLimit, shorten } from "./lines.js";

export const NAMES_COLLECTION = "bridge-names";

const REMEMBERED_NAMES = 2000;
const MAX_NAME_SIZE = 400;
const MIN_NAME_SIZE = 8;
const HOUR_MS = 3_600_000;
/** After this long in silence a name is free again, since some worlds give a person a new id on each visit. */
const HELD_FOR_MS = 24 * HOUR_MS;

/**
 * Reduces a name so that look-alikes compare equal: without emoji, invisible characters, spaces, backticks
 * or case.
 */
const skeleton = (name: string): string =>
  name
    .replace(/[\u{10000}-\u{10ffff}\p{Default_Ignorable_Code_Point}\s`]/gu, "")
    .normalize("NFKC")
    .toLowerCase();

/** Gives each speaker a label that no other speaker of that world has. */
export class Labels {
  /** For each name, the speaker who may use it without a tag. */
  private readonly holders: RecentRecords<{ speaker: string; seenMs: number }>;

  constructor(events: EventLog, bridge: string) {
    this.holders = new RecentRecords(events, NAMES_COLLECTION, `${bridge}/`, REMEMBERED_NAMES);
  }

  load(): Promise<void> {
    return this.holders.load();
  }

  /** Builds a speaker's label. The name is shortened if needed, to leave half of a message for the words. */
  for(speaker: Speaker, world: string, limits: World["limits"]): string {
    const { max, unit } = messageLimit(limits);
    const whole = inertName(speaker.name);
    const tag = `#${hash("sha256", speaker.id).slice(0, 5)}`;
    const spare = Math.floor(max / 2) - measureText(labelOf(tag, world), unit);
    const name = shorten(whole, { max: Math.min(Math.max(spare, MIN_NAME_SIZE), MAX_NAME_SIZE), unit });
    // Only the gateway writes tags, so a name that imitates a tag gets a real tag after it.
    const plain =
      name === whole && !/^$|#[\da-f]{5}$/.test(skeleton(name)) && this.reserve(name, speaker, world);
    return labelOf(plain ? name : `${name || "someone"}${tag}`, world);
  }

  private reserve(name: string, { id }: Speaker, world: string): boolean {
    const key = `${world} ${skeleton(name)}`;
    const holder = this.holders.get(key);
    const silentMs = steadyNow() - (holder?.seenMs ?? 0);
    if (holder?.speaker !== id && silentMs < HELD_FOR_MS) return false;
    if (silentMs > HOUR_MS) this.holders.set(key, { speaker: id, seenMs: steadyNow() });
    return true;
  }
}
