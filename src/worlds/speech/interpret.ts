import { findAddressed, mayAddress, type Named, type Words } from "../../adapter/mentions.js";
import type { SpeechInput } from "../../adapter/scope.js";
import type { Parties } from "../../events/draft.js";
import { isBridgeAgent } from "../../model/bridge.js";
import { type Entity, isBeing } from "../../model/entity.js";
import type { Speech } from "../../model/event.js";
import { areasOf } from "../state/entity-table.js";
import { MergedView } from "../state/merged-view.js";
import { plainOf } from "../state/speech-memory.js";
import type { LiveView } from "../state/view.js";
import type { Answered, OutgoingSpeech } from "./outgoing.js";

const LATE_MS = 60_000;

/** One of the gateway's avatars in a world. */
export interface LocalAvatar {
  entity: string;
  agent: string;
  /** The name that it joined with, which the world may have changed. */
  name: string | undefined;
  view: LiveView;
}

/** What `interpretSpeech` needs to know about a world. */
export interface SpeechContext {
  shared: LiveView;
  outgoing: OutgoingSpeech;
  agentOf(entityId: string): string | undefined;
  viewOf(agent: string): LiveView | undefined;
  avatarOf(agent: string): LocalAvatar | undefined;
  avatars(): LocalAvatar[];
}

/**
 * Turns an adapter's report into speech, and works out which agent said it and which agents it addresses.
 * `viewAgent` is the agent whose private view heard it, or undefined for the shared view.
 */
export function interpretSpeech(
  world: SpeechContext,
  viewAgent: string | undefined,
  input: SpeechInput,
  age?: "history",
): { speech: Speech; parties: Parties } {
  const { id, speaker, text, area, channel, direct = false, mentions = [], follows, saidAt } = input;
  const view = new MergedView(world.shared, viewAgent === undefined ? undefined : world.viewOf(viewAgent));
  const by = world.agentOf(speaker.id);
  const { relay, answers } =
    (by === undefined || age ? undefined : world.outgoing.intentOf(by, id, text)) ?? {};
  const plain = plainOf(text, input.plain);
  // When a bridge repeats an agent's words, that agent is still their author.
  const author = relay?.speaker.agent ?? by;
  const canHear = (avatar: LocalAvatar): boolean => hears(world, avatar, viewAgent, area);
  const isNews = (agent: string): boolean => agent !== author && !relay?.reached.includes(agent);

  const words = relay ? { text: relay.words } : { text, plain };
  const candidates = mayAddress(words.text) ? candidatesFor(world, viewAgent).filter(canHear) : [];
  const named = findNamed(words, candidates, world, view).filter(({ agent }) => isNews(agent));
  const parents = answers ? [answers] : [input.replyTo, follows].flatMap((each) => view.recall(each) ?? []);
  const answered = parents.flatMap((parent) => [parent.speaker.agent, parent.relayed?.speaker.agent]);
  // A name in a bridge's label or quote addresses nobody, whatever the adapter makes of it.
  const pinged = relay ? [] : mentions.map((entity) => world.agentOf(entity));
  const to = [
    ...pinged,
    ...named.map(({ agent }) => agent),
    ...answered.filter((agent) => agent !== undefined && agent !== by && isNews(agent)),
  ].flatMap((agent) => (agent === undefined ? [] : (world.avatarOf(agent) ?? [])));

  const whispered = direct && viewAgent !== undefined && by !== viewAgent ? [viewAgent] : [];

  const exactParent = answers ? idInView(answers, view) : view.recall(follows)?.speaker.agent && follows;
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

/**
 * Speech in a private view can address only that view's agent. A bridge's view checks every avatar, because the
 * bridge must know which agents the line has already reached.
 */
function candidatesFor(world: SpeechContext, viewAgent: string | undefined): LocalAvatar[] {
  if (viewAgent === undefined || isBridgeAgent(viewAgent)) return world.avatars();
  const own = world.avatarOf(viewAgent);
  return own ? [own] : [];
}

const placeOf = (entity: Pick<Entity, "position"> | undefined): string | undefined => entity?.position?.place;

/** Whether an avatar also receives this speech, in the same view or in its own. */
function hears(
  world: SpeechContext,
  { agent, entity, view }: LocalAvatar,
  viewAgent: string | undefined,
  area: string | undefined,
): boolean {
  if (viewAgent === undefined || agent === viewAgent || area === undefined) return true;
  const body = view.get(entity) ?? world.shared.get(entity) ?? {};
  const own = world.avatarOf(viewAgent);
  // Speech may carry only within one place of an area. If in doubt, say no: the agent may then be addressed twice,
  // here and through a bridge, which is safer than not at all.
  const samePlace = placeOf(body) === placeOf(own?.view.get(own.entity));
  return samePlace && areasOf(body).includes(area);
}

/** The avatars that the words address by name. */
function findNamed(
  words: Words,
  avatars: LocalAvatar[],
  world: SpeechContext,
  view: MergedView,
): LocalAvatar[] {
  const shown = avatars.map(({ entity: id, view }) => ({
    id,
    name: (view.get(id) ?? world.shared.get(id))?.name,
  }));
  const joinedAs = avatars.map(({ entity: id, name }) => ({ id, name }));
  if (findAddressed(words, [...shown, ...joinedAs]).length === 0) return [];

  // An avatar matched, so now do the costlier check against everyone: "@Ann Lee" is not for an avatar called Ann.
  const everyone: Named[] = [...shown, ...view.named().filter(isBeing)];
  const taken = new Set(everyone.map(({ name }) => name?.toLowerCase()));
  const ids = findAddressed(words, [
    ...everyone,
    ...joinedAs.filter(({ name }) => !taken.has(name?.toLowerCase())),
  ]);
  return avatars.filter(({ entity }) => ids.includes(entity));
}

/** The id of the answered speech in this view. In a world without ids, each view gives the same speech its own id. */
function idInView({ id, speaker, text }: Answered, view: MergedView): string | undefined {
  if (view.recall(id)) return id;
  return view.speech.findLast((speech) => speech.speaker.id === speaker.id && speech.text === text)?.id;
}
