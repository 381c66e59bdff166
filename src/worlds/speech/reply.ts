import type { Driver } from "../../adapter/define.js";
import { WorldgateError } from "../../model/errors.js";
import type { Speaker } from "../../model/event.js";
import { suggest } from "../../model/nearest-word.js";
import type { SpeakInput } from "../../model/verbs.js";
import { resolveArea } from "../actions/references.js";
import { unsupported } from "../actions/unsupported.js";
import type { Avatar } from "../avatar.js";
import type { Answered } from "./outgoing.js";

/** Where speech goes and whom it is for, once `replyTo` has been taken into account. */
export interface Placement {
  /** A whisper's recipient: the id or name that the caller wrote, or the person who is being answered. */
  to?: string | Speaker | undefined;
  area?: string | undefined;
  channel?: string | undefined;
  /** The id for the adapter to thread it under. */
  thread?: string | undefined;
  /** The person being answered, who is mentioned where the reply is not threaded. */
  asker?: Speaker | undefined;
  answers?: Answered | undefined;
}

/**
 * Decides where speech goes. A reply goes to the original's speaker, where the original was said. Throws if the
 * world cannot take the speech there. `given` is the original as a webhook supplied it, since the speech index may
 * have forgotten it.
 */
export function placeSpeech(avatar: Avatar, input: SpeakInput, given: Answered | undefined): Placement {
  const { driver } = avatar.world.requireOnline();
  if (!driver.speak) throw unsupported(avatar, "speech", "You can still look, move and run its commands.");
  if (input.replaces !== undefined && !driver.edit && !driver.delete) throw cannotEdit(avatar);
  const answers = given?.direct ? given : (recall(avatar, input.replyTo) ?? given);
  if (answers?.direct) return placeWhisperReply(avatar, driver, input, answers);

  if (input.to !== undefined && !driver.whisper) {
    const advice = 'Nothing was said. To address someone in public, use "mentions".';
    throw unsupported(avatar, "private speech", advice);
  }
  requireChannel(avatar, driver, input.channel);
  const { to, channel } = input;
  const area = resolveArea(avatar, input.area);
  const thread = driver.threads ? input.replyTo : undefined;
  if (!answers || to !== undefined) return { to, area, channel, thread };

  // Inherit the original's area and channel together or not at all, since an area may be valid for only one channel.
  const sameArea = area === undefined || answers.area === undefined || area === answers.area;
  const samePlace = sameArea && (channel ?? answers.channel) === answers.channel;
  const place = samePlace
    ? { area: area ?? answers.area, channel: channelFor(driver, answers) }
    : { area, channel };
  if (driver.threads && sameArea) return { ...place, thread, answers };
  return { ...place, asker: answers.speaker.agent === avatar.agent ? undefined : answers.speaker, answers };
}

export const cannotEdit = (avatar: Avatar): WorldgateError =>
  unsupported(avatar, "way to edit speech", 'Speak again without "replaces".');

function recall(avatar: Avatar, id: string | undefined): Answered | undefined {
  const { view } = avatar;
  const known = view.recall(id);
  if (id === undefined || !known) return undefined;
  return { ...known, id, text: view.speech.findLast((speech) => speech.id === id)?.text };
}

function placeWhisperReply(
  avatar: Avatar,
  driver: Driver<unknown>,
  { to, replaces }: SpeakInput,
  answers: Answered,
): Placement {
  if (!driver.whisper) {
    const advice = 'That was a whisper, so nothing was said. To answer in public, leave out "replyTo".';
    throw unsupported(avatar, "private speech", advice);
  }
  if (replaces !== undefined && !avatar.view.recall(replaces)?.direct) {
    const detail = 'The answer to a whisper can only replace another whisper. Leave out "replaces".';
    throw new WorldgateError("invalid_request", detail, { field: "replaces" });
  }
  const other = answers.speaker.agent === avatar.agent ? answers.listener : answers.speaker;
  if (to !== undefined && to !== other?.id) return { to };
  if (other) return { to: other, thread: driver.threads ? answers.id : undefined, answers };
  const detail = 'That whisper was your own, and the gateway does not know to whom. Name them in "to".';
  throw new WorldgateError("invalid_request", detail, { field: "to" });
}

function requireChannel(avatar: Avatar, { channels }: Driver<unknown>, channel: string | undefined): void {
  if (channel === undefined || channels?.includes(channel)) return;
  if (!channels) throw unsupported(avatar, "channels", 'Speak again without "channel".');
  const detail = `There is no channel ${JSON.stringify(channel)}. ${suggest(channel, channels, "channels")}`;
  throw new WorldgateError("invalid_request", detail, { field: "channel" });
}

function channelFor({ channels, whisper }: Driver<unknown>, { channel }: Answered): string | undefined {
  if (!channels || channel === undefined) return undefined;
  if (channels.includes(channel)) return channel;
  const detail =
    `That was said on ${JSON.stringify(channel)}, where you cannot speak. ` +
    `Choose a "channel" (${channels.join(", ")})${whisper ? ', or whisper with "to"' : ""}.`;
  throw new WorldgateError("invalid_request", detail, { field: "channel" });
}
