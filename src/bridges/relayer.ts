import { within } from "../common/waiting.js";
import type { Entry } from "../events/entry.js";
import type { Speech, WorldEvent } from "../model/event.js";
import type { SpeakInput } from "../model/verbs.js";
import type { World } from "../model/world.js";
import { inertName } from "../worlds/speech/inert.js";
import type { End } from "./end.js";
import type { Labels } from "./labels.js";
import { ageOf, excerptOf, halved, relayMessages } from "./lines.js";
import type { Copy, Line, Pairs } from "./pairs.js";

/** How long a reply waits for the world to give the id of the copy that it may be answering. */
const PAIRING_WAIT_MS = 2000;
const MAX_STORED_NAME_LENGTH = 500;
const DELETED = "(deleted)";

type Original = Omit<Line, "copies">;

/** One event on its way from one end to another. */
export interface Crossing {
  entry: Entry;
  source: End;
  target: End;
  /** All of the bridge's ends. */
  ends: readonly End[];
}

/** Repeats a line at another end, and applies later edits and deletions to that copy. */
export class Relayer {
  private readonly pairs: Pairs;
  private readonly labels: Labels;

  constructor(pairs: Pairs, labels: Labels) {
    this.pairs = pairs;
    this.labels = labels;
  }

  /** Waits out any outage of the target. */
  async relay(crossing: Crossing, event: WorldEvent): Promise<void> {
    if (event.type === "speech.heard") return this.repeat(crossing, event.data, event.timestamp);
    if (event.type !== "speech.edited" && event.type !== "speech.deleted") return;
    const line = this.pairs.original(crossing.source.key, event.data.id);
    const copy = line?.copies[crossing.target.key];
    if (!line || !copy) return;

    const text = event.type === "speech.edited" ? (event.data.plain ?? event.data.text) : "";
    const { limits, capabilities } = await crossing.target.whenOnline();
    const changed = { ...line, excerpt: excerptOf(text) };
    const follows = copy.ids.length > 0 && (text === "" || capabilities.includes("edit"));
    if (follows) await this.write(crossing, changed, copy, text, { limits, capabilities });
    else this.pairs.save(changed, crossing.target.key, copy);
  }

  private async repeat(crossing: Crossing, speech: Speech, heardAt: string): Promise<void> {
    const { entry, source, target } = crossing;
    const { id, speaker, text, plain = text, saidAt = heardAt } = speech;
    const parent = await this.parentOf(crossing, speech);
    const world = await target.whenOnline();
    const replyTo = parent?.end === target.key ? parent.id : parent?.copies[target.key]?.ids[0];
    const threaded = replyTo !== undefined && world.capabilities.includes("reply");
    const quoted = parent?.excerpt && !threaded ? parent : undefined;
    const copy: Copy = {
      ids: [],
      label: this.labels.for(speaker, entry.world, world.limits),
      age: "",
      replyTo,
      quote: quoted && { name: inertName(quoted.speaker.name), excerpt: quoted.excerpt },
    };
    const name = speaker.name.slice(0, MAX_STORED_NAME_LENGTH);
    const line = { end: source.key, id, speaker: { ...speaker, name }, excerpt: excerptOf(plain) };
    await this.write(crossing, line, copy, plain, world, Date.parse(saidAt));
  }

  /** The line that the speech answers, if that has crossed this bridge. */
  private async parentOf({ entry, source, ends }: Crossing, { replyTo }: Speech): Promise<Line | undefined> {
    const { answers = replyTo, answersOriginal } = entry.parties;
    if (answers === undefined && !answersOriginal) return undefined;
    // In a world without ids, an agent and the bridge know the same copy by different ones.
    const byOriginal = (end: End): Line | undefined =>
      answersOriginal?.world === end.spec.world
        ? this.pairs.original(end.key, answersOriginal.id)
        : undefined;
    const find = (): Line | undefined =>
      this.pairs.find(source.key, answers ?? "") ?? ends.map(byOriginal).find(Boolean);
    if (!find()) await within(PAIRING_WAIT_MS, source.relaying);
    return find();
  }

  /**
   * Makes the copy say `text`: edits the messages that it has, adds more, and deletes those left over.
   * A new copy comes with `saidAtMs`.
   */
  private async write(
    { entry, target }: Crossing,
    line: Original,
    copy: Copy,
    text: string,
    { limits, capabilities }: Pick<World, "limits" | "capabilities">,
    saidAtMs?: number,
  ): Promise<void> {
    const { label, quote } = copy;
    let { age } = copy;
    const messages = relayMessages(text, label, limits, quote);
    const origin = {
      world: entry.world,
      speaker: line.speaker,
      id: line.id,
      label,
      reached: entry.parties.to,
    };
    const ids: string[] = [];
    for (let part = 0, sent = 0; part < Math.max(messages.length, copy.ids.length); part++) {
      const message = messages[part];
      const replaces = copy.ids[part];
      const body = message ? message.text.slice(label.length) : DELETED;
      // In a world with threads, every part is a reply. Elsewhere a reply is a mention, which only the first
      // part needs.
      const replyTo = message && (part === 0 || capabilities.includes("reply")) ? copy.replyTo : undefined;
      // The input is rebuilt for each try, since the line's age grows while the target is offline.
      const input = (): SpeakInput => {
        if (part === 0 && saidAtMs !== undefined) age = ageOf(Date.now() - saidAtMs);
        return { text: label + (part === 0 && message ? age : "") + body, replyTo, replaces };
      };
      const relay = { ...origin, words: message?.words ?? "", deletes: !message };
      const { ids: said, tooLarge } = await target.speak(input, relay, `${entry.id}/${sent++}`);
      // New speech is split by the core, but an edit cannot be.
      const shorter =
        message && tooLarge ? halved(message, label, limits, part === 0 ? quote : undefined) : [];
      if (shorter.length > 1) {
        messages.splice(part--, 1, ...shorter);
        continue;
      }
      if (message) ids.push(...(replaces === undefined ? said : [replaces]));
      // Save after each part, since someone may answer this part while the next is being said.
      this.pairs.save(line, target.key, { ...copy, age, ids: [...ids, ...copy.ids.slice(part + 1)] });
    }
  }
}
