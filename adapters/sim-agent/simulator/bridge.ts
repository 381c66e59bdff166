import { createHmac, randomUUID } from "node:crypto";
import { Hono } from "hono";
import { parseJson } from "../../simulation/sockets.js";
import { asFields, type Channel } from "./channel.js";
import type { Fields, Game } from "./game.js";

const MAX_WEBHOOKS = 1000;
const MAX_UNDELIVERED = 1000;
const DELIVERY_MS = 5000;
const ACTIONS = new Map([
  ["register", "registerBot"],
  ["authenticate", "authenticate"],
  ["speak", "speak"],
  ["move", "move"],
  ["get-room-state", "getRoomState"],
  ["get-self", "getSelf"],
  ["release-lock", "releaseLock"],
  ["list", "listBots"],
  ["destroy", "destroyBot"],
  ["revoke-token", "revokeToken"],
]);

interface Webhook {
  botName: string;
  url: string;
  events: unknown[];
  secret: string;
}

/** The REST bridge and its webhooks. */
export class Bridge {
  readonly app = new Hono().basePath("/api");
  readonly webhooks = new Map<string, Webhook>();
  /** Refuses a webhook on this machine, as the guides say that the real bridges do. */
  refusesLocalhost = false;
  /** Accepts webhooks and never reaches them, as when a firewall is in the way. */
  cutOff = false;
  #deliveries: Promise<unknown> = Promise.resolve();
  #undelivered = 0;

  constructor(game: Game, channel: Channel) {
    game.on("event", (event) => this.#announce(event));
    this.app.post("/bot/:path", async (c) => {
      const action = ACTIONS.get(c.req.param("path"));
      if (!action) return c.notFound();
      const result = channel.forward(action, asFields(parseJson(await c.req.text())));
      if (!result) return c.json({ success: false, error: "Timed out waiting for the game" }, 504);
      return c.json(result, result.success === false ? 400 : 200);
    });
    this.app.post("/webhooks/register", async (c) => {
      const { token, url, events, secret = "" } = asFields(parseJson(await c.req.text()));
      const botName = game.holderOf(token)?.name;
      if (!botName) return c.json({ success: false, error: "Invalid token" }, 401);
      // A simulator calls nothing outside its own machine.
      const local = typeof url === "string" && URL.canParse(url) && new URL(url).hostname === "127.0.0.1";
      if (this.refusesLocalhost) return c.json({ success: false, error: "The URL must be public" }, 400);
      if (!local || this.webhooks.size >= MAX_WEBHOOKS)
        return c.json({ success: false, error: "Bad URL" }, 400);
      const id = randomUUID();
      this.webhooks.set(id, {
        botName,
        url,
        events: [events ?? "private_message"].flat(),
        secret: String(secret),
      });
      return c.json({ success: true, id });
    });
    this.app.get("/webhooks", (c) =>
      c.json({ webhooks: [...this.webhooks].map(([id, { botName, url }]) => ({ id, botName, url })) }),
    );
    this.app.delete("/webhooks/:id", (c) => c.json({ success: this.webhooks.delete(c.req.param("id")) }));
  }

  /** Posts a body with its signature, and resolves to the status of the reply. */
  async deliver({ url, secret }: Webhook, body: string): Promise<number> {
    const signature = `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
    const headers = { "content-type": "application/json", "x-hub-signature-256": signature };
    const signal = AbortSignal.timeout(DELIVERY_MS);
    const response = await fetch(url, { method: "POST", headers, body, signal, redirect: "error" });
    await response.body?.cancel();
    return response.status;
  }

  #announce({ type, ...data }: Fields): void {
    for (const hook of this.webhooks.values()) {
      const due = {
        private_message: type === "private_message" && data.toBotName === hook.botName,
        room_chat: type === "player_chat",
        bot_mentioned: type === "player_chat" && String(data.message).includes(hook.botName),
      };
      for (const [event, isDue] of Object.entries(due)) {
        // Indented, so that a receiver which signs its own serialisation fails.
        if (isDue && hook.events.includes(event))
          this.#enqueue(hook, JSON.stringify({ event, data }, null, 1));
      }
    }
  }

  /** Queues a delivery. Deliveries go out in order, and one that fails is not retried. */
  #enqueue(hook: Webhook, body: string): void {
    if (this.cutOff || this.#undelivered >= MAX_UNDELIVERED) return;
    this.#undelivered++;
    const done = (): number => this.#undelivered--;
    this.#deliveries = this.#deliveries.then(() => this.deliver(hook, body)).then(done, done);
  }
}
