import { findAddressed, mayAddress, type Named, type Words } from "../../adapter/mentions.js";
import type { SpeechInput } from "../../adapter/scope.js";
import type { Parties } from "../../events/draft.js";
import { isBridgeAgent } from "../../model/bridge.js";
import { type Entity, isBeing } from "../../model/entity.js";
import type { Speech } from "../../model/event.js";
import { areasOf } from "../state/entity-table.js";
import { Sight } from "../state/sight.js";
import { plainOf } from "../state/speech-memory.js";
import type { LiveView } from "../state/view.js";
import type { Answered, Outgoing } from "./outgoing.js";

const LATE_MS = 60_000;

/** One of the gateway's avatars in a world. */
export interface Listener {
  entity: string;
  agent: string;
  /** The name that it joined with, which the world may have changed. */
  name: string | undefined;
  view: LiveView;
}

/** What hearing needs to know of a world. */
export interface HearingWorld {
  shared: LiveView;
  outgoing: Outgoing;
  agentOf(entityId: string): string | undefined;
  viewOf(agent: string): LiveView | undefined;
  listenerOf(agent: string): Listener | undefined;
  listeners(): Listener[];
}

/** Turns an adapter's report into speech, and works out which agents said it and whom it addresses. */
export function interpretSpeech(
  world: HearingWorld,
  owner: string | undefined,
  input: SpeechInput,
  age?: "history",
): { speech: Speech; parties: Parties } {
  const { id, speaker, text, area, channel, direct = false, mentions = [], follows, saidAt } = input;
  const sight = new Sight(world.shared, owner === undefined ? undefined : world.viewOf(owner));
  const by = world.agentOf(speaker.id);
  const { relay, answers } =
    (by === undefined || age ? undefined : world.outgoing.intentOf(by, id, text)) ?? {};
  const plain = plainOf(text, input.plain);
  // An agent's words are still its own on the far side of a bridge.
  const author = relay?.speaker.agent ?? by;
  const canHear = (listener: Listener): boolean => hears(world, listener, owner, area);
  const isNews = (agent: string): boolean => agent !== author && !relay?.reached.includes(agent);

  const words = relay ? { text: relay.words } : { text, plain };
  const candidates = mayAddress(words.text) ? listenersFor(world, owner).filter(canHear) : [];
  const named = findNamed(words, candidates, world, sight).filter(({ agent }) => isNews(agent));
  const parents = answers ? [answers] : [input.replyTo, follows].flatMap((each) => sight.recall(each) ?? []);
  const answered = parents.flatMap((parent) => [parent.speaker.agent, parent.relayed?.speaker.agent]);
  // A name in a bridge's label or quote addresses nobody, whatever the adapter makes of it.
  const pinged = relay ? [] : mentions.map((entity) => world.agentOf(entity));
  const to = [
    ...pinged,
    ...named.map(({ agent }) => agent),
    ...answered.filter((agent) => agent !== undefined && agent !== by && isNews(agent)),
  ].flatMap((agent) => (agent === undefined ? [] : (world.listenerOf(agent) ?? [])));

  const whispered = direct && owner !== undefined && by !== owner ? [owner] : [];

  const exactParent = answers ? idInSight(answers, sight) : sight.recall(follows)?.speaker.agent && follows;
  const original = answers?.relayed;
  const replyTo = input.replyTo ?? exactParent;
  return {
    speech: {
      id,
      speaker: { id: speaker.id, name: speaker.name ?? speaker.id, kind: speaker.kind, agent: by },
      text,
      plain,
      area,
      channel,
      direct,
      mentions: [...new Set([...mentions, ...named.map(({ entity }) => entity)])],
      replyTo,
      saidAt:
        saidAt !== undefined && saidAt > 0 && Date.now() - saidAt > LATE_MS
          ? new Date(saidAt).toISOString()
          : undefined,
      relayed: relay && { world: relay.world, speaker: relay.speaker, id: relay.id },
    },
    parties: {
      by: author,
      to: [...new Set([...whispered, ...to.filter(canHear).map(({ agent }) => agent)])],
      answers: exactParent === replyTo ? undefined : exactParent,
      answersOriginal: original?.id === undefined ? undefined : { world: original.world, id: original.id },
    },
  };
}

/** A private view serves its owner alone, except that a bridge must know whom else a line has reached. */
function listenersFor(world: HearingWorld, owner: string | undefined): Listener[] {
  if (owner === undefined || isBridgeAgent(owner)) return world.listeners();
  const own = world.listenerOf(owner);
  return own ? [own] : [];
}

const placeOf = (entity: Pick<Entity, "position"> | undefined): string | undefined => entity?.position?.place;

/** Whether the listener gets this speech too, in this view or in its own. */
function hears(
  world: HearingWorld,
  { agent, entity, view }: Listener,
  owner: string | undefined,
  area: string | undefined,
): boolean {
  if (owner === undefined || agent === owner || area === undefined) return true;
  const listener = view.get(entity) ?? world.shared.get(entity) ?? {};
  const own = world.listenerOf(owner);
  // Speech may carry only within one place of an area. In doubt, being addressed twice is the safe mistake.
  const samePlace = placeOf(listener) === placeOf(own?.view.get(own.entity));
  return samePlace && areasOf(listener).includes(area);
}

/** The listeners whom the words call by name. */
function findNamed(words: Words, listeners: Listener[], world: HearingWorld, sight: Sight): Listener[] {
  const shown = listeners.map(({ entity: id, view }) => ({
    id,
    name: (view.get(id) ?? world.shared.get(id))?.name,
  }));
  const joinedAs = listeners.map(({ entity: id, name }) => ({ id, name }));
  if (findAddressed(words, [...shown, ...joinedAs]).length === 0) return [];

  // Only now the costlier look at everyone else, since "@Ann Lee" is not for an avatar called Ann.
  const everyone: Named[] = [...shown, ...sight.named().filter(isBeing)];
  const taken = new Set(everyone.map(({ name }) => name?.toLowerCase()));
  const ids = findAddressed(words, [
    ...everyone,
    ...joinedAs.filter(({ name }) => !taken.has(name?.toLowerCase())),
  ]);
  return listeners.filter(({ entity }) => ids.includes(entity));
}

/** In a world without ids, each avatar knows the same speech by an id of its own. */
function idInSight({ id, speaker, text }: Answered, sight: Sight): string | undefined {
  if (sight.recall(id)) return id;
  return sight.speech.findLast((speech) => speech.speaker.id === speaker.id && speech.text === text)?.id;
}
