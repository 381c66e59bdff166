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
import { type Audience, audienceOf } from "./audience.js";
import { readChatAnswer } from "./chat-formats.js";
import { chatBody } from "./chat-message.js";
import type { Scope, Shared } from "./context.js";
import { Courier, type Handover } from "./courier.js";
import { type Destination, openDestination, sealDestination } from "./destination.js";
import { History } from "./history.js";
import { OwedSpeech } from "./owed-speech.js";
import type { Parcel, WebhookRecord } from "./records.js";
import { replay } from "./replay.js";
import { type ReplyResult, runReply } from "./replies.js";
import { looksLikeReply } from "./reply-body.js";
import type { Attempt } from "./sender.js";
import { createSigner, newWebhookSecret, rotated, type Signer } from "./signature.js";

const MAX_PINGS_IN_FLIGHT = 4;
const NO_REPLY: ReplyResult = { notes: {}, endings: [] };
const REPLIES_OFF: ReplyResult = {
  notes: { error: 'The reply was not run, since this webhook does not have "replies": true.' },
  endings: [],
};

/** Everything about one webhook while it runs. Its methods take and return plain JSON. */
export class RunningWebhook {
  private readonly shared: Shared;
  private readonly scope: Scope;
  private readonly ending = newController();
  private readonly serial = new Serial();
  private readonly audience: Audience;
  private readonly courier: Courier;
  private readonly history: History;
  private record: WebhookRecord;
  private readonly owedSpeech: OwedSpeech;
  private destination: Destination;
  private sign: Signer;
  /** Reasons to disable it that wait for their turn to be stored. They hold deliveries back already. */
  private holds = 0;
  private pings = 0;

  private constructor(record: WebhookRecord, shared: Shared) {
    const { events, tables, settings, log, vault, findAgent } = shared;
    const { id } = record;
    const ended = this.ending.signal;
    this.shared = shared;
    this.record = record;
    this.sign = createSigner(record, vault);
    const save: Scope["save"] = (write) => {
      if (!ended.aborted) events.append(undefined, [write]);
    };
    const owner = record.agent ?? ADMIN;
    this.destination = openDestination(record, vault);
    this.scope = {
      id,
      owner,
      quota: shared.quotaOf(owner),
      events,
      tables,
      settings,
      ended,
      save,
      log: log.child({ webhook: id }),
    };
    this.audience = audienceOf(() => this.record, findAgent);
    this.history = new History(this.scope);
    this.owedSpeech = new OwedSpeech(this.scope, shared.act, () => this.enabled);
    this.courier = new Courier(this.scope, {
      audience: this.audience,
      concurrency: () => (this.enabled ? this.record.concurrency : 0),
      batch: () => this.record.batch,
      format: () => this.destination.format,
      origin: () => this.destination.origin,
      send: (parcel) => this.deliver(parcel),
      disable: (reason) => this.disableItself(reason),
    });
  }

  static async start(record: WebhookRecord, shared: Shared): Promise<RunningWebhook> {
    const webhook = new RunningWebhook(record, shared);
    await webhook.history.load();
    await webhook.owedSpeech.load();
    await webhook.courier.start();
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
    return { ...shown, enabled: shown.reason === undefined, ...this.courier.backlog };
  }

  deliveries(query: DeliveryQuery): Page<Delivery> {
    return this.history.page(query);
  }

  update({ enabled, batch, url, format, headers, ...changes }: WebhookChanges): Promise<Webhook> {
    return this.inTurn(async () => {
      const { id, reason } = this.record;
      const before = this.destination;
      const destination = sealDestination(id, this.record, { url, format, headers }, this.shared.vault);
      const resuming = enabled === true && reason !== undefined;
      const stopping = enabled === false && reason === undefined;
      if (resuming) await this.courier.replayFailed();
      await this.store({
        ...changes,
        ...destination,
        ...(batch !== undefined && { batch: batch || undefined }),
        reason: stopping ? "It was disabled on request." : resuming ? undefined : reason,
      });
      const after = this.destination;
      if (resuming || headers || after.url !== before.url || after.format !== before.format)
        this.courier.startAfresh();
      this.courier.dispatch();
      return this.describe();
    });
  }

  disable(reason: string): Promise<void> {
    return this.inTurn(() => this.store({ reason }));
  }

  rotate({ secret = newWebhookSecret() }: RotateInput): Promise<WebhookWithSecret> {
    return this.inTurn(async () => {
      await this.store(rotated(this.record, this.shared.vault, secret));
      return { ...this.describe(), secret };
    });
  }

  replay(input: ReplayInput): Promise<Webhook> {
    return this.inTurn(async () => {
      if (!this.enabled) {
        throw new WorldgateError(
          "conflict",
          'This webhook is disabled. PATCH it with {"enabled": true} first.',
        );
      }
      await replay(this.courier, this.scope.events, this.audience, input);
      return this.describe();
    });
  }

  /** Works while it is disabled too. A ping is not retried, and changes nothing but the history. */
  async test(): Promise<Delivery> {
    const { quota } = this.scope;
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
    const data = { webhook: this.scope.id };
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
    await this.courier.stop(graceMs);
    this.history.save();
    this.ending.abort();
  }

  /** Deletes its own record and stops. The registry clears away the rest. */
  delete(): Promise<void> {
    const { id, events, tables } = this.scope;
    return this.inTurn(async () => {
      await events.write([tables.webhooks.delete(id)]);
      await this.stop(0);
    });
  }

  private get enabled(): boolean {
    return this.record.reason === undefined && this.holds === 0;
  }

  /** Changes go one at a time, and none can bring a deleted webhook back. */
  private inTurn<T>(change: () => Promise<T>): Promise<T> {
    return this.serial.run("", () => {
      if (this.scope.ended.aborted)
        throw new WorldgateError("not_found", "This webhook has just been deleted.");
      return change();
    });
  }

  private async store(changes: Partial<WebhookRecord>): Promise<void> {
    const { id, events, tables } = this.scope;
    const record = { ...this.record, ...changes };
    await events.write([tables.webhooks.put(id, record)]);
    this.record = record;
    this.destination = openDestination(record, this.shared.vault);
    this.sign = createSigner(record, this.shared.vault);
    if (changes.filter || changes.batch) this.courier.refilter();
  }

  /** No caller waits for this one, so it is stored whenever the store will take it. */
  private disableItself(reason: string): void {
    if (!this.enabled) return;
    const { id, tables, save, log } = this.scope;
    this.holds++;
    void this.serial.run("", async () => {
      this.record = { ...this.record, reason: this.record.reason ?? reason };
      this.holds--;
      save(tables.webhooks.put(id, this.record));
      log.warn("a webhook was disabled", { reason });
    });
  }

  private post({ url, headers, format }: Destination, id: string, json: string): Promise<Attempt> {
    const body = format ? chatBody(format, json) : json;
    const sent = this.shared.sender.post(url, Object.assign(this.sign(id, body), headers), body);
    return format ? sent.then(readChatAnswer) : sent;
  }

  private async deliver(parcel: Parcel): Promise<Handover> {
    const { destination } = this;
    const { scrub, format } = destination;
    const attempt = await this.post(destination, parcel.id, parcel.json);
    this.shared.attempted(attempt.ok, attempt.durationMs / 1000);
    const { agent, replies } = this.record;
    let result = NO_REPLY;
    if (attempt.ok && !format) {
      if (replies && agent !== undefined) result = await this.heed(agent, parcel, attempt);
      else if (looksLikeReply(attempt.text)) result = REPLIES_OFF;
    }
    const delivery = this.history.add(parcel.id, parcel.attempts + 1, attempt, scrub, result.notes);
    for (const ending of result.endings)
      void ending.then((error) => error && this.history.markRefused(delivery, scrub(error)));
    const { error, outcome } = delivery;
    return { attempt: error === attempt.error ? attempt : { ...attempt, error }, done: outcome !== "failed" };
  }

  private async heed(agent: string, parcel: Parcel, attempt: Attempt): Promise<ReplyResult> {
    if (this.enabled && !this.scope.ended.aborted)
      return runReply(this.scope, this.shared.act, this.owedSpeech, { agent, parcel, attempt });
    // The event stays owed, so the receiver can reply again once it is trusted again.
    return {
      notes: { outcome: "failed", error: "The webhook was disabled before the reply came." },
      endings: [],
    };
  }
}
