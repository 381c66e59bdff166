import { isDeepStrictEqual } from "node:util";
import type { Entity, EntityKind } from "../../model/entity.js";
import type { Speech } from "../../model/event.js";
import type { Look, LookInput } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";
import { areasOf } from "../state/entity-table.js";
import { byNearness, type NearQuery, type Sight, type Sighting } from "../state/sight.js";
import { bytesOf, clipText, fitting } from "./fit.js";

const LOOK_BUDGET_BYTES = 8000;
export const BEING_KINDS: readonly EntityKind[] = ["person", "bot", "npc"];

const RECENT_SPEECH = 10;
const SPEECH_BUDGET_BYTES = 2500;
const EXITS_BUDGET_BYTES = 1200;
const ENVELOPE_BYTES = 250;
const CLIPPED_VALUE_BYTES = 280;
const CLIPPED_PROPS_BYTES = 1200;
// More than can fit the budget, however small the entities.
const CANDIDATES = 80;
const RESERVED_FOR_BEINGS = 10;

export type Picture = Omit<Look, "cursor">;

/** The same entity if it is small, or else a copy with its long values cut. */
function clipEntity(entity: Entity): Entity {
  if (bytesOf(entity) <= CLIPPED_PROPS_BYTES) return entity;
  const cut = Object.entries(entity.props).map(([key, value]): [string, unknown] => {
    if (typeof value === "string") return [key, clipText(value, CLIPPED_VALUE_BYTES)];
    return [key, bytesOf(value) > 2 * CLIPPED_VALUE_BYTES ? "…" : value];
  });
  return {
    ...entity,
    type: clipText(entity.type, CLIPPED_VALUE_BYTES),
    name: entity.name && clipText(entity.name, CLIPPED_VALUE_BYTES),
    areas: entity.areas && fitting(entity.areas, CLIPPED_VALUE_BYTES),
    props: Object.fromEntries(fitting(cut, CLIPPED_PROPS_BYTES)),
  };
}

/** The same speech if it is small, or else a copy with its long values cut. */
function clipSpeech(speech: Speech): Speech {
  const { speaker, text, mentions } = speech;
  const cut = {
    ...speech,
    speaker: { ...speaker, name: clipText(speaker.name, CLIPPED_VALUE_BYTES) },
    text: clipText(text, 2 * CLIPPED_VALUE_BYTES),
    mentions: fitting(mentions, CLIPPED_VALUE_BYTES),
  };
  return isDeepStrictEqual(cut, speech) ? speech : cut;
}

/** What was lately said where the avatar is, or to it. Oldest first. */
export function speechAround(sight: Sight, self: Entity): Speech[] {
  const here = areasOf(self);
  const audible = ({ area, direct }: Speech): boolean =>
    direct || area === undefined || here.length === 0 || here.includes(area);
  return sight.speech.filter(audible).slice(-RECENT_SPEECH);
}

export function queryAround(self: Entity, { radius, kind }: LookInput): NearQuery {
  return { from: self.position, radius, kinds: kind, except: self.id };
}

/** The nearest that fit, except that the nearest beings are never crowded out by walls. */
function nearestWithin(sight: Sight, query: NearQuery, budget: number): Sighting[] {
  const kinds = BEING_KINDS.filter((kind) => !query.kinds || query.kinds.includes(kind));
  const beings = sight.nearest({ ...query, kinds }, RESERVED_FOR_BEINGS);
  const others = sight
    .nearest(query, CANDIDATES)
    .filter(({ entity }) => !beings.some((b) => b.entity === entity));
  return fitting([...beings, ...others], budget, ({ entity }) => bytesOf(clipEntity(entity))).sort(
    byNearness,
  );
}

/** What the avatar sees now. With a `limit` everything is whole; without, it fits the byte budget. */
export function takePicture(avatar: Avatar, input: LookInput): Picture {
  const { sight, self } = avatar;
  const query = queryAround(self, input);
  const total = sight.count(query);
  const heard = speechAround(sight, self);
  const { status } = avatar.describe();
  const stale = status === "online" ? undefined : true;
  if (input.limit !== undefined) {
    const entities = sight.nearest(query, input.limit).map(({ entity }) => entity);
    return { self, entities, total, speech: heard, exits: sight.exits, stale };
  }

  const shortened = heard.map(clipSpeech);
  const speech = fitting(shortened.toReversed(), SPEECH_BUDGET_BYTES).reverse();
  const exits = fitting(sight.exits, EXITS_BUDGET_BYTES);
  const shownSelf = clipEntity(self);
  const budget = LOOK_BUDGET_BYTES - ENVELOPE_BYTES - bytesOf([shownSelf, speech, exits]);
  const whole = nearestWithin(sight, query, budget).map(({ entity }) => entity);
  const entities = whole.map(clipEntity);
  const clipped =
    shownSelf !== self ||
    exits.length < sight.exits.length ||
    entities.some((entity, index) => entity !== whole[index]) ||
    speech.length < heard.length ||
    shortened.some((short, index) => short !== heard[index]);
  return { self: shownSelf, entities, total, speech, exits, clipped: clipped || undefined, stale };
}
