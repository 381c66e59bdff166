import { randomUUID } from "node:crypto";
import {
  type EntityInput,
  findMentions,
  parseFrame,
  type Spoken,
  type Utterance,
  WorldgateError,
} from "worldgate/adapter";
import type { Pilot } from "./pilot.js";
import { ChatReply, type Fields } from "./wire.js";

export const CHAT = "spacemolt_social/chat";
export const CHANNELS: string[] = ["local", "system", "faction"];

/** Sends a chat payload, and reports it as heard once the game has taken it. */
export async function chat(
  pilot: Pilot,
  payload: Fields,
  signal: AbortSignal,
): Promise<Spoken & { warning: string | undefined }> {
  const reply = await pilot.connection.call(CHAT, { payload, pace: "chats", signal });
  const { warning } = parseFrame(ChatReply, reply.payload.structuredContent);
  const { view, account } = pilot.avatar;
  const id = randomUUID();
  const text = String(payload.content);
  const channel = String(payload.target);
  view.hear({
    id,
    speaker: { id: pilot.id, name: account.username, kind: "bot" },
    text,
    area: channel === "local" || channel === "system" ? pilot.position.area : undefined,
    channel,
    direct: channel === "private",
    mentions: findMentions(text, view.all()),
  });
  // The result of `speak` has no field for a warning, so it is sent as a notice.
  if (warning) pilot.notices.saySeldom("warning", `Your message was sent. SpaceMolt warns: ${warning}`);
  return { id, warning };
}

export function speak(
  pilot: Pilot,
  { text, area, channel = "local" }: Utterance,
  signal: AbortSignal,
): Promise<Spoken> {
  if (channel !== "faction" && area !== undefined && area !== pilot.position.area) {
    const detail = 'Speech does not carry to another system. Move there, or whisper with "to".';
    throw new WorldgateError("unreachable", detail, { field: "area" });
  }
  return chat(pilot, { target: channel, content: text }, signal);
}

export function whisper(
  pilot: Pilot,
  to: EntityInput,
  { text }: Utterance,
  signal: AbortSignal,
): Promise<Spoken> {
  if (to.type !== "player") {
    throw new WorldgateError("invalid_request", "Only players take whispers. Give a player's id or name.", {
      field: "to",
    });
  }
  return chat(pilot, { target: "private", target_id: to.id, content: text }, signal);
}

/** The game takes any player's id or username, so one that we have never met is left for it to judge. */
export function findListener({ avatar, hearing }: Pilot, reference: string): EntityInput {
  const name = reference.toLowerCase();
  const inSight = [...avatar.view.all()].find(
    (each) => each.type === "player" && each.name?.toLowerCase() === name,
  );
  const known =
    avatar.view.get(reference) ?? inSight ?? hearing.speakers.get(reference) ?? hearing.speakers.get(name);
  return known ?? { id: reference, name: reference, kind: "person", type: "player" };
}
