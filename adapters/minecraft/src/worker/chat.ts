import { randomUUID } from "node:crypto";
import type { Bot } from "mineflayer";
import type { ChatMessage } from "prismarine-chat";
import { outcomeUnknown, Replies, Serial, type Spoken, WorldgateError } from "worldgate/adapter";
import type { AvatarNews } from "../messages.js";
import { PLAYER_NAME } from "../names.js";
import { whisperPrefix } from "../speech.js";
import { playerWithUuid, readChat } from "./chat-lines.js";
import type { PublicChat } from "./public-chat.js";

const ECHO_MS = 10_000;
const MAX_QUOTED_LENGTH = 200;

/** One player's hearing and speaking. The server echoes chat, and the echo is the only sign that it took a line. */
export class Chat {
  readonly since: number = performance.now();
  readonly limit: number;
  private readonly bot: Bot;
  private readonly everyone: PublicChat;
  private readonly tell: (news: AvatarNews) => void;
  private readonly connected: AbortSignal;
  private readonly echoes = new Replies<string>();
  private readonly serial = new Serial();
  private sending: { text: string; to: string | undefined; answer?: string } | undefined;

  constructor(bot: Bot, everyone: PublicChat, tell: (news: AvatarNews) => void, connected: AbortSignal) {
    this.bot = bot;
    this.everyone = everyone;
    this.tell = tell;
    this.connected = connected;
    this.limit = bot.supportFeature("lessCharsInChat") ? 100 : 256;
    bot.on("message", (message: ChatMessage, position: string, uuid?: unknown) => {
      if (position !== "game_info") this.hear(message, playerWithUuid(bot, uuid));
    });
  }

  async say(text: string, to: string | undefined): Promise<Spoken> {
    if (to !== undefined && !(PLAYER_NAME.test(to) && Object.hasOwn(this.bot.players, to)))
      throw new WorldgateError("not_found", "Only a player who is online can be whispered to.", {
        field: "to",
      });
    const line = to === undefined ? text : whisperPrefix(to) + text;
    // The library would split such a line, and run any piece that starts with a slash.
    if (line.length > this.limit || /^\s*\/|\n/.test(text))
      throw new Error("The text was not composed for chat");

    return this.serial.run("chat", async () => {
      this.connected.throwIfAborted();
      this.sending = { text, to };
      const kind = to === undefined ? "public" : "whisper";
      const id = await this.echoes.ask(kind, () => this.bot.chat(line), ECHO_MS, this.connected);
      const answer = this.sending.answer?.slice(0, MAX_QUOTED_LENGTH);
      this.sending = undefined;
      if (id) return { id };
      throw outcomeUnknown(
        `the server did not repeat it${answer ? `, and said ${JSON.stringify(answer)}` : ""}`,
      );
    });
  }

  private hear(message: ChatMessage, sender: string | undefined): void {
    const said = readChat(this.bot, message, sender) ?? this.asOwnEcho(String(message));
    if (!said) {
      if (this.sending) this.sending.answer = String(message);
      this.tell({ kind: "system", text: String(message), sender });
      return;
    }
    const { how, speaker, text } = said;
    if (how === "public") {
      const id = this.everyone.hear(this, speaker, text);
      if (speaker === this.bot.username) this.echoes.answer("public", id);
      return;
    }
    // A whisper to oneself comes both as sent and as received.
    if (how === "whisper" && speaker === this.bot.username) return;
    const id = randomUUID();
    this.tell({ kind: "whisper", line: { id, speaker, text } });
    if (how === "sent") this.echoes.answer("whisper", id);
  }

  /** A plugin's own format hides who spoke, but our own words can still be recognised while we wait for them. */
  private asOwnEcho(line: string): ReturnType<typeof readChat> {
    const { text = "", to } = this.sending ?? {};
    const speaker = this.bot.username;
    if (!text || !line.endsWith(text) || !line.slice(0, -text.length).includes(to ?? speaker))
      return undefined;
    return { how: to === undefined ? "public" : "sent", speaker, text };
  }
}
