import type { ActionContext, Driver, Utterance } from "../../adapter/define.js";
import { composeMentions } from "../../adapter/mentions.js";
import type { EntityInput } from "../../adapter/scope.js";
import { measureText, splitText } from "../../adapter/text.js";
import { WorldgateError } from "../../model/errors.js";
import type { Relayed } from "../../model/event.js";
import { suggest } from "../../model/nearest-word.js";
import type { SpeakInput } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";
import { relayKey } from "../presence.js";
import { unsupported } from "./plan-body.js";
import { resolveArea, resolveEntity } from "./references.js";
import type { Plan } from "./task.js";

function requireSupport(
  avatar: Avatar,
  driver: Driver<unknown>,
  { to, replaces, channel }: SpeakInput,
): void {
  if (!driver.speak) throw unsupported(avatar, "speech", "You can still look, move and run its commands.");
  if (to !== undefined && !driver.whisper) {
    throw unsupported(
      avatar,
      "private speech",
      'Nothing was said. To address someone in public, use "mentions".',
    );
  }
  if (replaces !== undefined && !driver.edit) {
    throw unsupported(avatar, "way to edit speech", 'Speak again without "replaces".');
  }
  if (channel === undefined || driver.channels?.includes(channel)) return;
  if (!driver.channels) throw unsupported(avatar, "channels", 'Speak again without "channel".');
  const detail = `There is no channel ${JSON.stringify(channel)}. ${suggest(channel, driver.channels, "channels")}`;
  throw new WorldgateError("invalid_request", detail, { field: "channel" });
}

async function compose(avatar: Avatar, input: SpeakInput): Promise<Utterance> {
  const { driver } = avatar.requireBody();
  const found = new Map<string, EntityInput>();
  for (const reference of input.mentions ?? []) {
    const entity = await resolveEntity(avatar, reference, "speak", "mentions");
    found.set(entity.id, entity);
  }
  const mentions = [...found.values()];
  const text = input.text.toWellFormed();
  return {
    text: driver.compose ? driver.compose(text, mentions) : composeMentions(text, mentions),
    area: resolveArea(avatar, input.area),
    channel: input.channel,
    mentions,
    replyTo: driver.threads ? input.replyTo : undefined,
  };
}

async function edit(avatar: Avatar, id: string, utterance: Utterance, action: ActionContext): Promise<void> {
  const { driver, session } = avatar.requireBody();
  // Where agents share one account, the world cannot tell whose speech it is.
  const author = avatar.sight.authorOf(id);
  if (author !== undefined && author !== avatar.agent) {
    const detail = "Another agent said that. You can only replace your own speech.";
    throw new WorldgateError("forbidden", detail, { field: "replaces" });
  }
  const limit = driver.textLimit;
  if (limit && measureText(utterance.text, limit.unit) > limit.max) {
    const detail = `An edit cannot be split, and this world takes ${limit.max} ${limit.unit}. Speak the rest anew.`;
    throw new WorldgateError("too_large", detail, { field: "text" });
  }
  await driver.edit?.(session, id, utterance, action);
}

export function planSpeech(avatar: Avatar, input: SpeakInput, relays: Relayed | undefined): Plan {
  const planned = avatar.world.requireOnline().driver;
  requireSupport(avatar, planned, input);
  const { around } = avatar.world;
  // Counted now and thrown later, so that an agent which reads only events is told too.
  const isOwnWords = !relays && input.replaces === undefined;
  const loop =
    isOwnWords && avatar.exchanges.count(avatar.sight.speech, around.services.limits().botExchanges);
  const ids: string[] = [];
  let parts = 0;
  const said = (): Record<string, unknown> => ({ id: ids[0], ids: ids.length > 1 ? ids : undefined, parts });

  return {
    lane: planned.speechWaitsForMoves ? "body" : "speech",
    partial: () => (parts > 0 ? said() : undefined),
    async run(action) {
      if (loop) throw loop;
      const utterance = await compose(avatar, input);
      if (input.replaces !== undefined) {
        await edit(avatar, input.replaces, utterance, action);
        return { id: input.replaces, parts: 1 };
      }
      const to = input.to === undefined ? undefined : await resolveEntity(avatar, input.to, "speak", "to");
      const split = planned.textLimit ? splitText(utterance.text, planned.textLimit) : [utterance.text];
      const texts = split.filter((text) => text.trim() !== "");
      if (texts.length === 0) {
        throw new WorldgateError("invalid_request", "None of this text can be said in this world.", {
          field: "text",
        });
      }
      for (const text of texts) {
        action.signal.throwIfAborted();
        const { driver, session } = avatar.requireBody();
        if (relays) around.relayed.set(relayKey(avatar.agent, text), relays);
        const part = { ...utterance, text, mentions: parts === 0 ? utterance.mentions : [] };
        const spoken = await (to
          ? driver.whisper?.(session, to, part, action)
          : driver.speak?.(session, part, action));
        if (spoken?.id !== undefined) ids.push(spoken.id);
        if (++parts < texts.length) action.progress({ parts, of: texts.length });
      }
      return said();
    },
  };
}
