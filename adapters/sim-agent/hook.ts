import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import {
  type CallbackReply,
  type CallbackRequest,
  every,
  type Http,
  parseFrame,
  path,
  RecentKeys,
  Serial,
  safeParseFrame,
  WorldgateError,
  z,
} from "worldgate/adapter";
import type { Source } from "./chat.js";
import type { City } from "./city.js";
import { refusal } from "./host.js";
import type { HookState, JoinedBot } from "./joined-bot.js";
import { HookReceipt, Line, Reply } from "./wire.js";

const EVENTS = ["private_message", "bot_mentioned", "room_chat"];
const STORAGE_KEY = "hook";
const POLLS_PER_CHECK = 6;
const REMEMBERED_DELIVERIES = 1000;
const NO_WEBHOOK = "the bridge did not confirm the webhook at publicUrl, so whispers may be missed";

const Registration = z.object({
  id: z.string().optional(),
  secret: z.string(),
  url: z.string(),
  token: z.string(),
});
type Registration = z.infer<typeof Registration>;

function isSigned({ headers, body }: CallbackRequest, secret: string): boolean {
  const hex = /^(?:sha256=)?([0-9a-f]{64})$/i.exec(headers["x-hub-signature-256"] ?? "")?.[1];
  const expected = createHmac("sha256", secret).update(body).digest();
  return hex !== undefined && timingSafeEqual(Buffer.from(hex, "hex"), expected);
}

/** One bot's webhook on the bridge. Anyone can list its address there, so only the signature is trusted. */
export class Hook {
  state: HookState = "unregistered";
  private readonly bot: JoinedBot;
  private readonly city: City;
  private readonly http: Http;
  private readonly url: string | undefined;
  private readonly serial = new Serial();
  private readonly delivered = new RecentKeys(REMEMBERED_DELIVERIES);
  // A line that mentions the bot may come as both events.
  private readonly roomChat: Source;
  private readonly mentions: Source;
  private secret: string | undefined;
  private removed = false;
  /** Whether the bridge refused the last registration, which leaves its secret unused. */
  private refused = false;

  private constructor(bot: JoinedBot, city: City, http: Http) {
    this.bot = bot;
    this.city = city;
    this.http = http;
    this.roomChat = city.chat.openSource();
    this.mentions = city.chat.openSource();
    this.url = bot.avatar.onCallback((request) => this.receive(request));
  }

  /** Undefined where the gateway has no public address. */
  static open(bot: JoinedBot, city: City, http: Http): Hook | undefined {
    const hook = new Hook(bot, city, http);
    if (hook.url === undefined) return undefined;
    every(bot.avatar, POLLS_PER_CHECK * city.world.settings.pollMs, () => hook.keepRegistered());
    return hook;
  }

  /**
   * Registers the webhook if needed. A failure is only logged: chat is also polled, and the next check
   * retries.
   */
  async keepRegistered(): Promise<void> {
    try {
      await this.serial.run("hook", () => this.renew());
    } catch (error) {
      if (!WorldgateError.is(error) || this.bot.avatar.signal.aborted) throw error;
      const refused = WorldgateError.is(error, "refused");
      if (!(refused && this.refused)) this.bot.avatar.log.warn(NO_WEBHOOK, { error });
      this.refused = refused;
    }
  }

  remove(): Promise<void> {
    this.removed = true;
    return this.serial.run("hook", () => this.unregister());
  }

  /** Registers, unless the bridge still holds the webhook for this address and token. */
  private async renew(): Promise<void> {
    const { url, bot } = this;
    if (url === undefined || this.removed || !this.city.room.bots.has(bot)) return;
    const held = await bot.avatar.storage.get(STORAGE_KEY, Registration);
    if (held?.url === url && held.token === bot.token) {
      this.trust(held.secret);
      this.noteRegistered();
      if (!(await this.isForgotten(held))) return;
    }
    await this.unregister();
    await this.register(url);
  }

  private noteRegistered(): void {
    if (this.state === "unregistered") this.state = "registered";
  }

  private trust(secret: string): void {
    this.secret = secret;
    this.bot.avatar.addSecret(secret);
  }

  private async isForgotten({ id, url }: Registration): Promise<boolean> {
    const { ok, json, text } = await this.http("GET", "/webhooks");
    return ok && json !== undefined && !text.includes(url) && !(id && text.includes(JSON.stringify(id)));
  }

  /**
   * Each registration gets its own secret, so deliveries from an old one that was left behind are rejected.
   */
  private async register(url: string): Promise<void> {
    const { token, avatar } = this.bot;
    const secret = (this.refused && this.secret) || randomBytes(24).toString("hex");
    this.trust(secret);
    const response = await this.http("POST", "/webhooks/register", {
      json: { token, url, events: EVENTS, secret },
    });
    const reply = safeParseFrame(Reply, response.json).data;
    if (!response.ok) throw response.error(reply?.error);
    if (reply?.success === false) throw refusal("the webhook at the gateway's publicUrl", reply);
    this.refused = false;
    this.noteRegistered();
    const receipt = safeParseFrame(HookReceipt, response.json).data;
    const id = (receipt?.webhookId ?? receipt?.id)?.toString();
    await avatar.storage.set(STORAGE_KEY, { id, secret, url, token });
  }

  private async unregister(): Promise<void> {
    const { storage, log } = this.bot.avatar;
    this.state = "unregistered";
    const held = await storage.get(STORAGE_KEY, Registration);
    if (held?.id) {
      await this.http("DELETE", path`/webhooks/${held.id}`).catch((error: unknown) =>
        log.warn("a webhook was left on the bridge", { error }),
      );
    }
    await storage.delete(STORAGE_KEY);
  }

  private receive(request: CallbackRequest): CallbackReply {
    if (!this.secret || !isSigned(request, this.secret)) return { status: 401 };
    const { city } = this;
    const { name } = this.bot;
    const line = parseFrame(Line, JSON.parse(request.body.toString()));
    if (!line.whispered) this.state = "delivering";
    // Without an id or a time, a retry cannot be told from someone repeating themselves.
    const digest = createHash("sha256").update(request.body).digest("base64");
    if (line.stamp !== undefined && !this.delivered.add(digest)) return {};
    if (!line.whispered) city.chat.hear(line, line.event === "bot_mentioned" ? this.mentions : this.roomChat);
    else if ((line.toBot ?? name) === name) city.chat.hear({ ...line, toBot: name }, this.roomChat);
    return {};
  }
}
