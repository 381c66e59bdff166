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

/** Someone who spoke, as the adapter knows them. They may have gone out of sight since. */
export async function entityOf(avatar: Avatar, { id, name, kind }: Speaker): Promise<EntityInput> {
  const { driver, session } = avatar.requireSession();
  const found = await driver.lookUp?.(session, id, "speak");
  // `lookUp` also goes by name, and a world may have given the id to someone else.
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

/** The messages that say this, each within the limit. All are checked before the first is sent. */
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
    // Behind a bridge's line is someone in another world, who can be named but not pinged.
    if (answers?.relayed && !relay) {
      const farName = inertNames(inertName(answers.relayed.speaker.name), avatar.view.named());
      return composeParts(`${farName}: ${text}`, mentions, options);
    }
    if (isCrowd(asker.name)) return unaddressed;
    return composeParts(text, [await entityOf(avatar, asker), ...mentions], options);
  } catch (error) {
    // A name that the world cannot take must not cost its owner the answer.
    if (WorldgateError.is(error)) return unaddressed;
    throw error;
  }
}
