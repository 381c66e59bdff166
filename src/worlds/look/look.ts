import { isDeepStrictEqual } from "node:util";
import type { Body } from "../../model/body.js";
import type { Entity, EntityKind } from "../../model/entity.js";
import type { Speaker, Speech } from "../../model/event.js";
import type { Look, LookInput } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";
import { bodyOf } from "../body.js";
import { areasOf } from "../state/entity-table.js";
import { byNearness, type MergedView, type NearQuery, type Sighting } from "../state/merged-view.js";
import { bytesOf, clipText, fitting } from "./fit.js";
import { terrainAround } from "./terrain.js";

const LOOK_BUDGET_BYTES = 8000;
export const BEING_KINDS: readonly EntityKind[] = ["person", "bot", "npc"];

const RECENT_SPEECH = 10;
const SPEECH_BUDGET_BYTES = 2500;
const EXITS_BUDGET_BYTES = 1200;
const BODY_BUDGET_BYTES = 2000;
const ENVELOPE_BYTES = 250;
const CLIPPED_VALUE_BYTES = 280;
const CLIPPED_PROPS_BYTES = 1200;
const SMALLEST_ENTITY_BYTES = 80;
const RESERVED_FOR_BEINGS = 10;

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

const clipSpeaker = (speaker: Speaker): Speaker => ({
  ...speaker,
  name: clipText(speaker.name, CLIPPED_VALUE_BYTES),
});

/** The same speech if it is small, or else a copy with its long values cut. */
function clipSpeech(speech: Speech): Speech {
  const { speaker, text, plain, mentions, relayed } = speech;
  const cut = {
    ...speech,
    speaker: clipSpeaker(speaker),
    text: clipText(text, 2 * CLIPPED_VALUE_BYTES),
    plain: plain && clipText(plain, 2 * CLIPPED_VALUE_BYTES),
    relayed: relayed && { ...relayed, speaker: clipSpeaker(relayed.speaker) },
    mentions: fitting(mentions, CLIPPED_VALUE_BYTES),
  };
  return isDeepStrictEqual(cut, speech) ? speech : cut;
}

/** What was lately said where the avatar is, or to it. Oldest first. */
export function speechAround(view: MergedView, self: Entity): Speech[] {
  const here = areasOf(self);
  const audible = ({ area, direct }: Speech): boolean =>
    direct || area === undefined || here.length === 0 || here.includes(area);
  return view.speech
    .filter(audible)
    .slice(-RECENT_SPEECH)
    .map((speech) => creditedTo(self, speech));
}

/** Shows the avatar as the speaker when a bridge has repeated the avatar's own words. */
function creditedTo({ id, name = id, kind, agent }: Entity, speech: Speech): Speech {
  if (agent === undefined || speech.relayed?.speaker.agent !== agent) return speech;
  return { ...speech, speaker: { id, name, kind, agent } };
}

export function queryAround(self: Entity, { radius, kind, type }: LookInput): NearQuery {
  return { from: self.position, radius, kinds: kind, type: type?.toLowerCase(), except: self.id };
}

/** An entity or some speech as a look shows it. */
interface Shown<T> {
  item: T;
  bytes: number;
  clipped: boolean;
}

/** Caches the clipped form and size of each item. That is safe because entities and speech are never mutated. */
function measuring<T extends object>(clip: (item: T) => T): (whole: T) => Shown<T> {
  const known = new WeakMap<T, Shown<T>>();
  return (whole) => {
    let shown = known.get(whole);
    if (!shown) {
      const item = clip(whole);
      shown = { item, bytes: bytesOf(item), clipped: item !== whole };
      known.set(whole, shown);
    }
    return shown;
  };
}

const showEntity = measuring(clipEntity);
const showSpeech = measuring(clipSpeech);
const itemsOf = <T>(shown: Shown<T>[]): T[] => shown.map(({ item }) => item);

/** The nearest entities that fit the budget. The nearest beings get room first, so that walls cannot crowd them out. */
function nearestWithin(view: MergedView, query: NearQuery, budget: number): Shown<Entity>[] {
  const kinds = BEING_KINDS.filter((kind) => !query.kinds || query.kinds.includes(kind));
  const beings = view.nearest({ ...query, kinds }, RESERVED_FOR_BEINGS);
  const bytesFor = ({ entity }: Sighting): number => showEntity(entity).bytes;
  const kept = fitting(beings, budget, bytesFor);
  const left = kept.reduce((rest, sighting) => rest - bytesFor(sighting), budget);
  // The second search may return the kept beings again, so ask for that many more.
  const wanted = kept.length < beings.length ? 0 : Math.ceil(left / SMALLEST_ENTITY_BYTES) + kept.length;
  const others = view
    .nearest(query, wanted)
    .filter(({ entity }) => !kept.some((being) => being.entity === entity));
  return [...kept, ...fitting(others, left, bytesFor)]
    .sort(byNearness)
    .map(({ entity }) => showEntity(entity));
}

function clipBody(body: Body | undefined): Body | undefined {
  if (!body || bytesOf(body) <= BODY_BUDGET_BYTES) return body;
  return {
    vitals: Object.fromEntries(fitting(Object.entries(body.vitals), BODY_BUDGET_BYTES / 4)),
    inventory: fitting(body.inventory, (BODY_BUDGET_BYTES * 5) / 8),
    conditions: fitting(body.conditions, BODY_BUDGET_BYTES / 8),
  };
}

/** What the avatar sees now. With `limit` or `only`, nothing is clipped; otherwise the result fits the byte budget. */
export function lookAround(avatar: Avatar, input: LookInput, only?: Entity): Omit<Look, "cursor"> {
  const { view, self } = avatar;
  const query = queryAround(self, input);
  const total = view.count(query);
  const heard = speechAround(view, self);
  const allExits = view.exits;
  const stale = avatar.describe().status === "online" ? undefined : true;
  const wholeBody = bodyOf(avatar);
  const terrain =
    input.terrain && avatar.world.driver?.terrain ? terrainAround(avatar, input.radius) : undefined;
  const whole = { self, body: wholeBody, terrain, speech: heard, exits: allExits, stale };
  if (only) return { ...whole, entities: [only], total: 1 };
  if (input.limit !== undefined) {
    return { ...whole, entities: view.nearest(query, input.limit).map(({ entity }) => entity), total };
  }

  const body = clipBody(wholeBody);
  const shownSelf = showEntity(self);
  const newestFirst = heard.toReversed().map(showSpeech);
  const speech = fitting(newestFirst, SPEECH_BUDGET_BYTES, ({ bytes }) => bytes).reverse();
  const exits = fitting(allExits, EXITS_BUDGET_BYTES);
  const used = speech.reduce(
    (sum, { bytes }) => sum + bytes,
    ENVELOPE_BYTES + shownSelf.bytes + bytesOf(exits) + bytesOf(body),
  );
  const entities = nearestWithin(view, query, LOOK_BUDGET_BYTES - used);
  const cut = exits.length < allExits.length || speech.length < heard.length || body !== wholeBody;
  const clipped = cut || [shownSelf, ...entities, ...speech].some((item) => item.clipped) || undefined;
  return {
    self: shownSelf.item,
    body,
    terrain,
    entities: itemsOf(entities),
    speech: itemsOf(speech),
    total,
    exits,
    clipped,
    stale,
  };
}
