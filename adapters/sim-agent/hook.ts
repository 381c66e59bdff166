import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import {
  type CallbackReply,
  type CallbackRequest,
  every,
  type Http,
  path,
  RecentKeys,
  Serial,
  z,
} from "worldgate/adapter";
import type { Bot } from "./bot.js";
import type { Source } from "./chat.js";
import { refusal } from "./host.js";
import { HookReceipt, Line, Reply } from "./wire.js";

const EVENTS = ["private_message", "bot_mentioned", "room_chat"];
const STORAGE_KEY = "hook";
const POLLS_PER_CHECK = 6;
const REMEMBERED_DELIVERIES = 1000;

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
  private readonly bot: Bot;
  private readonly http: Http;
  private readonly url: string | undefined;
  private readonly serial = new Serial();
  private readonly delivered = new RecentKeys(REMEMBERED_DELIVERIES);
  // A line that mentions the bot may come as both events.
  private readonly roomChat: Source;
  private readonly mentions: Source;
  private secret: string | undefined;
  private removed = false;

  private constructor(bot: Bot, http: Http) {
    this.bot = bot;
    this.http = http;
    this.roomChat = bot.city.chat.openSource();
    this.mentions = bot.city.chat.openSource();
    this.url = bot.avatar.onCallback((request) => this.receive(request));
  }

  /** Undefined where the gateway has no public address. */
  static open(bot: Bot, http: Http): Hook | undefined {
    const hook = new Hook(bot, http);
    if (hook.url === undefined) return undefined;
    every(bot.avatar, POLLS_PER_CHECK * bot.city.world.settings.pollMs, () => hook.keepRegistered());
    return hook;
  }

  /** Registers, unless the bridge still holds the webhook for this address and token. */
  keepRegistered(): Promise<void> {
    return this.serial.run("hook", async () => {
      const { url, bot } = this;
      if (url === undefined || this.removed || !bot.city.room.bots.has(bot)) return;
      const held = await bot.avatar.storage.get(STORAGE_KEY, Registration);
      if (held?.url === url && held.token === bot.token) {
        this.trust(held.secret);
        if (!(await this.isForgotten(held))) return;
      }
      await this.unregister();
      await this.register(url);
    });
  }

  remove(): Promise<void> {
    this.removed = true;
    return this.serial.run("hook", () => this.unregister());
  }

  private trust(secret: string): void {
    this.secret = secret;
    this.bot.avatar.addSecret(secret);
  }

  private async isForgotten({ id, url }: Registration): Promise<boolean> {
    const { ok, json, text } = await this.http("GET", "/webhooks");
    return ok && json !== undefined && !text.includes(url) && !(id && text.includes(JSON.stringify(id)));
  }

  /** Each registration has its own secret, so one that could not be removed delivers nothing twice. */
  private async register(url: string): Promise<void> {
    const { token, avatar } = this.bot;
    const secret = randomBytes(24).toString("hex");
    this.trust(secret);
    const response = await this.http("POST", "/webhooks/register", {
      json: { token, url, events: EVENTS, secret },
    });
    const reply = Reply.safeParse(response.json).data;
    if (!response.ok) throw response.error(reply?.error);
    if (reply?.success === false) throw refusal("the webhook at the gateway's publicUrl", reply);
    const receipt = HookReceipt.safeParse(response.json).data;
    const id = (receipt?.webhookId ?? receipt?.id)?.toString();
    await avatar.storage.set(STORAGE_KEY, { id, secret, url, token });
  }

  private async unregister(): Promise<void> {
    const { storage, log } = this.bot.avatar;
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
    const { name, city } = this.bot;
    const line = Line.parse(JSON.parse(request.body.toString()));
    // Without an id or a time, a retry cannot be told from someone repeating themselves.
    const digest = createHash("sha256").update(request.body).digest("base64");
    if (line.stamp !== undefined && !this.delivered.add(digest)) return {};
    if (!line.whispered) city.chat.hear(line, line.event === "bot_mentioned" ? this.mentions : this.roomChat);
    else if ((line.toBot ?? name) === name) city.chat.hear({ ...line, toBot: name }, this.roomChat);
    return {};
  }
}
