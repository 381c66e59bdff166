import { nowIso } from "../common/clock.js";
import { newId } from "../common/ids.js";
import { ADMIN } from "../common/scheduler.js";
import { Serial } from "../common/serial.js";
import { newController } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import { EVERY_WORLD } from "../model/event.js";
import type { Page } from "../model/fields.js";
import type {
  Delivery,
  DeliveryQuery,
  ReplayInput,
  RotateInput,
  Webhook,
  WebhookChanges,
  WebhookWithSecret,
} from "../model/webhook.js";
import { readChatAnswer } from "./chat-formats.js";
import { chatBody } from "./chat-message.js";
import type { SharedServices, WebhookContext } from "./context.js";
import { type Destination, openDestination, sealDestination } from "./destination.js";
import { Dispatcher, type SendResult } from "./dispatcher.js";
import { History } from "./history.js";
import type { Payload, WebhookRecord } from "./records.js";
import { replay } from "./replay.js";
import { type ReplyResult, runReply } from "./replies.js";
import { looksLikeReply } from "./reply-body.js";
import { ReplyOutbox } from "./reply-outbox.js";
import type { Attempt } from "./sender.js";
import { createSigner, newWebhookSecret, rotated, type Signer } from "./signature.js";
import { type Subscription, subscriptionOf } from "./subscription.js";

const MAX_PINGS_IN_FLIGHT = 4;
const NO_REPLY: ReplyResult = { notes: {}, endings: [] };
const REPLIES_OFF: ReplyResult = {
  notes: { error: 'The reply was not run, since this webhook does not have "replies": true.' },
  endings: [],
};

/**
 * One webhook while it runs: its record, dispatcher, history and replies. Its methods take and return plain
 * JSON.
 */
export class RunningWebhook {
  private readonly context: WebhookContext;
  private readonly ending = newController();
  private readonly serial = new Serial();
  private readonly subscription: Subscription;
  private readonly dispatcher: Dispatcher;
  private readonly history: History;
  private record: WebhookRecord;
  private readonly outbox: ReplyOutbox;
  private destination: Destination;
  private sign: Signer;
  /** How many automatic disables are waiting to be stored. Deliveries stop as soon as there is one. */
  private pendingDisables = 0;
  private pings = 0;

  private constructor(record: WebhookRecord, shared: SharedServices) {
    const { events, log, vault, findAgent } = shared;
    const { id } = record;
    const ended = this.ending.signal;
    this.record = record;
    this.sign = createSigner(record, vault);
    const save: WebhookContext["save"] = (write) => {
      if (!ended.aborted) events.append(undefined, [write]);
    };
    const schedulerKey = record.agent ?? ADMIN;
    this.destination = openDestination(record, vault);
    this.context = {
      ...shared,
      id,
      schedulerKey,
      quota: shared.quotaOf(schedulerKey),
      ended,
      save,
      log: log.child({ webhook: id }),
    };
    this.subscription = subscriptionOf(() => this.record, findAgent);
    this.history = new History(this.context);
    this.outbox = new ReplyOutbox(this.context, () => this.enabled);
    this.dispatcher = new Dispatcher(this.context, {
      subscription: this.subscription,
      concurrency: () => (this.enabled ? this.record.concurrency : 0),
      batch: () => this.record.batch,
      format: () => this.destination.format,
      origin: () => this.destination.origin,
      send: (payload) => this.deliver(payload),
      disable: (reason) => this.disableItself(reason),
    });
  }

  static async start(record: WebhookRecord, shared: SharedServices): Promise<RunningWebhook> {
    const webhook = new RunningWebhook(record, shared);
    await webhook.history.load();
    await webhook.outbox.load();
    await webhook.dispatcher.start();
    return webhook;
  }

  get agent(): string | undefined {
    return this.record.agent;
  }

  describe(): Webhook {
    const {
      sealedSecret: _sealed,
      retired: _retired,
      sealedUrl: _url,
      sealedHeaders: _headers,
      ...shown
    } = this.record;
    return { ...shown, enabled: shown.reason === undefined, ...this.dispatcher.backlog };
  }

  deliveries(query: DeliveryQuery): Page<Delivery> {
    return this.history.page(query);
  }

  update({ enabled, batch, url, format, headers, ...changes }: WebhookChanges): Promise<Webhook> {
    return this.serially(async () => {
      const { id, reason } = this.record;
      const before = this.destination;
      const destination = sealDestination(id, this.record, { url, format, headers }, this.context.vault);
      const resuming = enabled === true && reason !== undefined;
      const stopping = enabled === false && reason === undefined;
      if (resuming) await this.dispatcher.replayFailed();
      await this.store({
        ...changes,
        ...destination,
        ...(batch !== undefined && { batch: batch || undefined }),
        reason: stopping ? "It was disabled on request." : resuming ? undefined : reason,
      });
      const after = this.destination;
      if (resuming || headers || after.url !== before.url || after.format !== before.format)
        this.dispatcher.resetHealth();
      this.dispatcher.dispatch();
      return this.describe();
    });
  }

  disable(reason: string): Promise<void> {
    return this.serially(() => this.store({ reason }));
  }

  rotate({ secret = newWebhookSecret() }: RotateInput): Promise<WebhookWithSecret> {
    return this.serially(async () => {
      await this.store(rotated(this.record, this.context.vault, secret));
      return { ...this.describe(), secret };
    });
  }

  replay(input: ReplayInput): Promise<Webhook> {
    return this.serially(async () => {
      if (!this.enabled) {
        throw new WorldgateError(
          "conflict",
          'This webhook is disabled. PATCH it with {"enabled": true} first.',
        );
      }
      await replay(this.dispatcher, this.context.events, this.subscription, input);
      return this.describe();
    });
  }

  /** Sends a ping, even while the webhook is disabled. A ping is not retried, and changes only the history. */
  async test(): Promise<Delivery> {
    const { quota } = this.context;
    const { destination } = this;
    if (this.pings >= MAX_PINGS_IN_FLIGHT || !quota.maySend(destination.origin)) {
      throw new WorldgateError(
        "rate_limited",
        "Earlier pings or deliveries are still unanswered. Wait for them.",
        {
          retryAfter: 1,
        },
      );
    }
    const id = newId("ping");
    const data = { webhook: this.context.id };
    const json = JSON.stringify({ id, type: "webhook.ping", timestamp: nowIso(), world: EVERY_WORLD, data });
    this.pings++;
    const attempt = await this.post(destination, id, json).finally(
      quota.take(destination.origin, json.length),
    );
    this.pings--;
    return this.history.add(id, 1, attempt, destination.scrub);
  }

  /** Gives deliveries in flight `graceMs` to end, and saves what is only in memory. */
  async stop(graceMs: number): Promise<void> {
    await this.dispatcher.stop(graceMs);
    this.history.save();
    this.ending.abort();
  }

  /** Deletes the webhook's record and stops it. `Webhooks` then deletes its other records. */
  delete(): Promise<void> {
    const { id, events, tables } = this.context;
    return this.serially(async () => {
      await events.write([tables.webhooks.delete(id)]);
      await this.stop(0);
    });
  }

  private get enabled(): boolean {
    return this.record.reason === undefined && this.pendingDisables === 0;
  }

  /** Runs changes one at a time, and refuses them after a stop, so that none can restore a deleted webhook. */
  private serially<T>(change: () => Promise<T>): Promise<T> {
    return this.serial.run("", () => {
      if (this.context.ended.aborted)
        throw new WorldgateError("not_found", "This webhook has just been deleted.");
      return change();
    });
  }

  private async store(changes: Partial<WebhookRecord>): Promise<void> {
    const { id, events, tables } = this.context;
    const record = { ...this.record, ...changes };
    await events.write([tables.webhooks.put(id, record)]);
    this.record = record;
    this.destination = openDestination(record, this.context.vault);
    this.sign = createSigner(record, this.context.vault);
    if (changes.filter || changes.batch) this.dispatcher.refilter();
  }

  /**
   * Disables the webhook after failures. No caller is waiting, so the write is retried until the store
   * takes it.
   */
  private disableItself(reason: string): void {
    if (!this.enabled) return;
    const { id, tables, save, log } = this.context;
    this.pendingDisables++;
    void this.serial.run("", async () => {
      this.record = { ...this.record, reason: this.record.reason ?? reason };
      this.pendingDisables--;
      save(tables.webhooks.put(id, this.record));
      log.warn("a webhook was disabled", { reason });
    });
  }

  private post({ url, headers, format }: Destination, id: string, json: string): Promise<Attempt> {
    const body = format ? chatBody(format, json) : json;
    const sent = this.context.sender.post(url, Object.assign(this.sign(id, body), headers), body);
    return format ? sent.then(readChatAnswer) : sent;
  }

  private async deliver(payload: Payload): Promise<SendResult> {
    const { destination } = this;
    const { scrub, format } = destination;
    const attempt = await this.post(destination, payload.id, payload.json);
    this.context.attempted(attempt.ok, attempt.durationMs / 1000);
    const { agent, replies } = this.record;
    let result = NO_REPLY;
    if (attempt.ok && !format) {
      if (replies && agent !== undefined) result = await this.handleReply(agent, payload, attempt);
      else if (looksLikeReply(attempt.text)) result = REPLIES_OFF;
    }
    const delivery = this.history.add(payload.id, payload.attempts + 1, attempt, scrub, result.notes);
    for (const ending of result.endings)
      void ending.then((error) => error && this.history.markRefused(delivery, scrub(error)));
    const { error, outcome } = delivery;
    return { attempt: error === attempt.error ? attempt : { ...attempt, error }, done: outcome !== "failed" };
  }

  private async handleReply(agent: string, payload: Payload, attempt: Attempt): Promise<ReplyResult> {
    if (this.enabled && !this.context.ended.aborted)
      return runReply(this.context, this.outbox, { agent, payload, attempt });
    // Count the delivery as failed, so that the event is sent again, and can be answered, once the webhook is
    // enabled.
    return {
      notes: { outcome: "failed", error: "The webhook was disabled before the reply came." },
      endings: [],
    };
  }
}
