import { randomUUID } from "node:crypto";
import { findMentions, type View } from "worldgate/adapter";
import { type Chat, sameName } from "./translate.js";

/** Reports a chat line as speech, and returns its id. The game names a speaker and gives no more. */
export function hear(view: View, area: string, { name, text, direct }: Chat): string {
  const players = [...view.all()].filter(({ type }) => type === "player");
  const { id, kind } = players.find((player) => sameName(player.name, name)) ?? {
    id: `player:${name.toLowerCase()}`,
    kind: "person" as const,
  };
  const speech = {
    id: randomUUID(),
    speaker: { id, name, kind },
    text,
    area: direct || area === "" ? undefined : area,
    direct,
    mentions: findMentions(text, players),
  };
  view.hear(speech);
  return speech.id;
}
