import { EVERY_WORLD, type WorldEvent } from "../model/event.js";
import { gistOf } from "../worlds/look/event-gist.js";
import { clipText } from "../worlds/look/fit.js";
import { readableWords } from "../worlds/look/phrases.js";
import type { ChatFormat } from "./chat-formats.js";

/** A line break or a change of direction would let one speaker's text pass for another's line. */
const LINE_BREAKERS = /[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]+/gu;
/** Services that copy Slack's hook, such as Mattermost, ping for a bare @name. */
const MENTION_SIGN = /(?<![\p{L}\p{N}/])@/gu;
const ROOM_FOR_COUNT = "\n… and 1000 more".length;

type Posted = WorldEvent | { type: "webhook.ping" };

function wordsFor(event: Posted): string {
  if (event.type === "webhook.ping") return "This is a test from Worldgate.";
  const where = event.world === EVERY_WORLD ? "Worldgate" : event.world;
  if (event.type !== "speech.heard") return `(${where}) ${event.type} ${gistOf(event)}`;
  const { speaker } = event.data.relayed ?? event.data;
  const how = event.data.direct ? `, whispered to ${event.agent ?? "an agent"}` : "";
  return `(${where}${how}) ${speaker.name}: ${readableWords(event.data)}`;
}

/** An event as one line that fits in a message, pings nobody and holds no markup. */
export function chatLine(format: ChatFormat, event: Posted): string {
  const inert = (text: string): string => format.escape(text.replace(MENTION_SIGN, "@\u200b"));
  const words = wordsFor(event).replace(LINE_BREAKERS, " ").toWellFormed();
  // Cut the text before escaping it, so that no escape sequence is cut in two.
  const room = format.maxLength - ROOM_FOR_COUNT - 1;
  return inert(clipText(words, room, (kept) => inert(`${kept}…`).length));
}

/** The request body for an event, a batch or a ping, given as the JSON that it would otherwise be sent as. */
export function chatBody(format: ChatFormat, json: string): string {
  const posted = JSON.parse(json) as Posted | { type: "batch"; events: WorldEvent[] };
  const lines = (posted.type === "batch" ? posted.events : [posted]).map((event) => chatLine(format, event));
  let text = lines.join("\n");
  // Only a batch that was made before the webhook had this format can be too long.
  if (text.length > format.maxLength) {
    const kept = text.slice(0, text.lastIndexOf("\n", format.maxLength - ROOM_FOR_COUNT));
    text = `${kept}\n… and ${lines.length - kept.split("\n").length} more`;
  }
  return JSON.stringify(format.body(text));
}
