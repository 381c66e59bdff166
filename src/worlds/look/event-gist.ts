import type { Entity } from "../../model/entity.js";
import type { Speech, WorldEvent } from "../../model/event.js";
import { clipText } from "./fit.js";
import { describeEntity, describePosition } from "./phrases.js";
import { quote, word } from "./quote.js";

const PAYLOAD_BYTES = 300;

const whole = (text: string): string => quote(text, Infinity);
const because = (reason: string | undefined): string => (reason === undefined ? "" : `: ${whole(reason)}`);
const placed = (entity: Entity): string =>
  `${describeEntity(entity)}${entity.position ? ` ${describePosition(entity.position)}` : ""}`;

function describeHeard({ id, speaker, text, plain = text, direct, area, channel }: Speech): string {
  const where = `${area === undefined ? "" : ` in ${word(area)}`}${channel === undefined ? "" : ` on ${word(channel)}`}`;
  return `${quote(speaker.name)} ${direct ? "whispered" : "said"}${where}: ${whole(plain)} [id ${word(id)}]`;
}

/** What an event says, on one line and without its type. */
export function gistOf(event: WorldEvent): string {
  switch (event.type) {
    case "entity.appeared":
    case "entity.moved":
      return placed(event.data.entity);
    case "entity.left":
      return describeEntity(event.data.entity);
    case "entity.changed":
      return `${describeEntity(event.data.entity)}: ${event.data.changed.map((field) => word(field)).join(", ")}`;
    case "speech.heard":
      return describeHeard(event.data);
    case "speech.edited":
      return `${whole(event.data.plain ?? event.data.text)} [id ${word(event.data.id)}]`;
    case "speech.deleted":
      return `[id ${word(event.data.id)}]`;
    case "action.finished": {
      const { kind, command, status, error } = event.data.action;
      return `${word(command ?? kind)} ${status}${because(error?.detail)}`;
    }
    case "world.status":
    case "avatar.status":
      return `${event.data.status}${because(event.data.reason)}`;
    case "native":
      return `${word(event.data.name)} ${clipText(JSON.stringify(event.data.payload ?? null), PAYLOAD_BYTES)}`;
    case "notice":
      return `${word(event.data.name)}: ${whole(event.data.text)}`;
    case "feed.gap":
      return `events before ${event.data.oldest} are no longer held`;
  }
}
