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
import type { Scope, Shared } from "./context.js";
import { Courier, type Handover } from "./courier.js";
import { History } from "./history.js";
import { OwedSpeech } from "./owed-speech.js";
import type { Parcel, WebhookRecord } from "./records.js";
import { replay } from "./replay.js";
import { type ReplyResult, runReply } from "./replies.js";
import type { Attempt } from "./sender.js";
import { createSigner, newWebhookSecret, rotated, type Signer } from "./signature.js";

const MAX_PINGS_IN_FLIGHT = 4;
const NO_REPLY: ReplyResult = { notes: {}, endings: [] };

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
  private origin: string;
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
    this.origin = new URL(record.url).origin;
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
      origin: () => this.origin,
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
    const { sealedSecret: _sealed, retired: _retired, ...shown } = this.record;
    return { ...shown, enabled: shown.reason === undefined, ...this.courier.backlog };
  }

  deliveries(query: DeliveryQuery): Page<Delivery> {
    return this.history.page(query);
  }

  update({ enabled, batch, ...changes }: WebhookChanges): Promise<Webhook> {
    return this.inTurn(async () => {
      const { url, reason } = this.record;
      const resuming = enabled === true && reason !== undefined;
      const stopping = enabled === false && reason === undefined;
      if (resuming) await this.courier.replayFailed();
      await this.store({
        ...changes,
        ...(batch !== undefined && { batch: batch || undefined }),
        reason: stopping ? "It was disabled on request." : resuming ? undefined : reason,
      });
      if (resuming || this.record.url !== url) this.courier.startAfresh();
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
    if (this.pings >= MAX_PINGS_IN_FLIGHT || !quota.maySend(this.origin)) {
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
    const attempt = await this.post(id, json).finally(quota.take(this.origin, json.length));
    this.pings--;
    return this.history.add(id, 1, attempt);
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
    this.origin = new URL(record.url).origin;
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

  private post(id: string, json: string): Promise<Attempt> {
    return this.shared.sender.post(this.record.url, this.sign(id, json), json);
  }

  private async deliver(parcel: Parcel): Promise<Handover> {
    const attempt = await this.post(parcel.id, parcel.json);
    this.shared.attempted(attempt.ok, attempt.durationMs / 1000);
    const { agent, replies } = this.record;
    const mayReply = attempt.ok && replies && agent !== undefined;
    const { notes, endings } = mayReply ? await this.heed(agent, parcel, attempt) : NO_REPLY;
    const delivery = this.history.add(parcel.id, parcel.attempts + 1, attempt, notes);
    for (const ending of endings)
      void ending.then((error) => error && this.history.markRefused(delivery, error));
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
