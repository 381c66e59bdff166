/** Who said a chat message. Only what the server wrote decides that, and never what a player typed. */
import type { Bot } from "mineflayer";
import type { ChatMessage } from "prismarine-chat";
import { PLAYER_NAME } from "../names.js";

export interface Said {
  /** `sent` is the server's copy of our own whisper. */
  how: "public" | "whisper" | "sent";
  speaker: string;
  text: string;
}

const FORMATS: [key: string, how: Said["how"]][] = [
  ["chat.type.text", "public"],
  ["chat.type.emote", "public"],
  ["commands.message.display.incoming", "whisper"],
  ["commands.message.display.outgoing", "sent"],
];

type Component = ChatMessage & { with?: Component[]; json: { insertion?: unknown } };

export const playerWithUuid = (bot: Bot, uuid: unknown): string | undefined =>
  typeof uuid === "string"
    ? Object.values(bot.players).find((player) => player.uuid === uuid)?.username
    : undefined;

/** Mojang's server sends a format's key with the speaker and the words apart. */
function readFormat(bot: Bot, message: Component, sender: string | undefined): Said | undefined {
  const { language } = bot.registry;
  // From 1.19 on, the library has put the English format in the key's place.
  const [key, how] = FORMATS.find(([key]) => [key, language[key]].includes(message.translate)) ?? [];
  const [who, words] = message.with ?? [];
  if (!how || !who || !words) return undefined;
  // The shown name may carry a team's prefix. `insertion` is the bare one.
  const named = typeof who.json.insertion === "string" ? who.json.insertion : String(who);
  const speaker = how === "sent" ? bot.username : (sender ?? named);
  if (!PLAYER_NAME.test(speaker)) return undefined;
  return { how, speaker, text: key === "chat.type.emote" ? `* ${speaker} ${words}` : String(words) };
}

/** Other servers send one line of text, with the speaker's name in angle brackets at its very start. */
function readLine(bot: Bot, line: string, sender: string | undefined): Said | undefined {
  // A server that checks no names lets in one such as "Ann> hi <x" or "&fAnn", whose lines read like Ann's.
  const [first, second] = Object.keys(bot.players).filter((name) =>
    line.startsWith(`<${name.replace(/[&§]./g, "")}> `),
  );
  const [prefix, shown] = /^<(\w{1,16})> /.exec(line) ?? [];
  if (!prefix || !shown || second !== undefined || (first ?? shown) !== shown) return undefined;
  return { how: "public", speaker: sender ?? shown, text: line.slice(prefix.length) };
}

/** Undefined for anything that is not plainly a player's speech. `sender` is who the packet itself names. */
export function readChat(bot: Bot, message: ChatMessage, sender: string | undefined): Said | undefined {
  // A death message can start with a pet's name, so a message with a format is never read as a line.
  return message.translate === undefined
    ? readLine(bot, String(message), sender)
    : readFormat(bot, message as Component, sender);
}
