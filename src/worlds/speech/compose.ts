import { composeMentions, inertNames, isCrowd } from "../../adapter/mentions.js";
import type { EntityInput } from "../../adapter/scope.js";
import { WorldgateError } from "../../model/errors.js";
import type { Speaker } from "../../model/event.js";
import type { SpeakInput } from "../../model/verbs.js";
import type { TextLimit } from "../../model/world.js";
import { resolveEntity } from "../actions/references.js";
import type { Avatar } from "../avatar.js";
import { inertName } from "./inert.js";
import type { Relay } from "./outgoing.js";
import { type Compose, composeParts, type Part } from "./parts.js";
import type { Placement } from "./reply.js";

/** The entity of a speaker, who may have left the view since. */
export async function entityOf(avatar: Avatar, { id, name, kind }: Speaker): Promise<EntityInput> {
  const { driver, session } = avatar.requireSession();
  const found = await driver.lookUp?.(session, id, "speak");
  // Check the id, because `lookUp` also matches names and may have found someone else.
  const known = found?.id === id ? found : avatar.view.get(id);
  return { kind, type: kind, ...known, id, name };
}

async function resolveMentions(avatar: Avatar, references: string[] = []): Promise<EntityInput[]> {
  const found = new Map<string, EntityInput>();
  for (const reference of references) {
    const entity = await resolveEntity(avatar, reference, "speak", "mentions");
    found.set(entity.id, entity);
  }
  return [...found.values()];
}

function composerFor(avatar: Avatar, relay: Relay | undefined): Compose {
  const { driver, session } = avatar.requireSession();
  const context = { session, relayed: relay !== undefined };
  const compose: Compose = (text, mentions) =>
    driver.compose ? driver.compose(text, mentions, context) : composeMentions(text, mentions);
  // A bridge's label stays in front of any mention, where readers and other bridges look for it.
  return (text, mentions) =>
    relay && mentions.length > 0 && text.startsWith(relay.label)
      ? `${compose(relay.label, []).trimEnd()} ${compose(text.slice(relay.label.length), mentions)}`
      : compose(text, mentions);
}

/** Turns the text into messages that each fit the limit. All are checked before the first is sent. */
export async function composeSpeech(
  avatar: Avatar,
  input: SpeakInput,
  { asker, answers }: Placement,
  { limit, relay }: { limit: TextLimit | undefined; relay: Relay | undefined },
): Promise<Part[]> {
  const text = input.text.toWellFormed();
  const mentions = await resolveMentions(avatar, input.mentions);
  const options = { compose: composerFor(avatar, relay), limit, label: relay?.label };
  const unaddressed = composeParts(text, mentions, options);
  if (!asker || unaddressed.length === 0 || mentions.some(({ id }) => id === asker.id)) return unaddressed;
  try {
    // The author of a bridged line is in another world, so the reply names them but cannot mention them.
    if (answers?.relayed && !relay) {
      const farName = inertNames(inertName(answers.relayed.speaker.name), avatar.view.named());
      return composeParts(`${farName}: ${text}`, mentions, options);
    }
    if (isCrowd(asker.name)) return unaddressed;
    return composeParts(text, [await entityOf(avatar, asker), ...mentions], options);
  } catch (error) {
    // If the world cannot take the asker's name, send the answer without the mention.
    if (WorldgateError.is(error)) return unaddressed;
    throw error;
  }
}
