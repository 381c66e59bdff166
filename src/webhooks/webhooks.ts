import { method } from "../cluster/cluster.js";
import { agentDuty, type Duty, SHARDS, shardOf } from "../cluster/duties.js";
import { nowIso } from "../common/clock.js";
import { newId } from "../common/ids.js";
import { Serial } from "../common/serial.js";
import type { RetentionHold } from "../events/retention.js";
import { WorldgateError } from "../model/errors.js";
import type { Webhook, WebhookChanges, WebhookInput, WebhookWithSecret } from "../model/webhook.js";
import type { SharedServices, WebhookServices, WebhookSettings } from "./context.js";
import { sealDestination } from "./destination.js";
import { Quota } from "./quotas.js";
import { deleteRelatedRecords, type WebhookRecord, webhookTables } from "./records.js";
import { RunningWebhook } from "./running-webhook.js";
import { Sender } from "./sender.js";
import { newWebhookSecret } from "./signature.js";

const STOP_GRACE_MS = 2000;
const DEFAULT_CONCURRENCY = 8;
const KEY_ROTATED =
  "The agent's key was rotated, and whoever held the old one may have set this webhook up. " +
  "Check its url, rotate its secret, then enable it.";

const LIST_SHARD = method<string, Webhook[]>("listWebhooks");

type AttemptListener = (ok: boolean, seconds: number) => void;

/** Lists, creates and starts the webhooks. `caller` is an agent's id, or undefined for the admin. */
export class Webhooks {
  private readonly shared: SharedServices;
  private readonly running = new Map<string, RunningWebhook>();
  /** The shards whose webhooks run on this node. */
  private readonly shards = new Set<string>();
  private readonly quotas = new Map<string, Quota>();
  private readonly listeners: AttemptListener[] = [];
  /**
   * Runs each agent's changes one at a time, DNS checks included, so that none finishes after a deletion or
   * a key rotation.
   */
  private readonly serial = new Serial();
  private settings: WebhookSettings;

  constructor(settings: WebhookSettings, services: WebhookServices) {
    this.settings = settings;
    this.shared = {
      ...services,
      tables: webhookTables(services.events.store),
      sender: new Sender(settings, services.resolver),
      quotaOf: (key) => {
        const quota = this.quotas.get(key) ?? new Quota();
        this.quotas.set(key, quota);
        return quota;
      },
      settings: () => this.settings,
      attempted: (ok, seconds) => {
        for (const listener of this.listeners) listener(ok, seconds);
      },
    };
    services.cluster.handle(LIST_SHARD, (shard) =>
      [...this.running.values()]
        .filter(({ agent }) => shardOf(agent) === shard)
        .map((webhook) => webhook.describe()),
    );
  }

  /** Runs the stored webhooks of these shards. */
  async start(shards: readonly string[]): Promise<void> {
    for (const shard of shards) this.shards.add(shard);
    await this.shared.events.latest();
    for await (const { value } of this.shared.tables.webhooks.scan())
      if (shards.includes(shardOf(value.agent))) await this.run(value);
  }

  /** Deletes the records that an interrupted deletion left behind. */
  async deleteOrphans(): Promise<void> {
    const { webhooks, cursors } = this.shared.tables;
    for await (const { key } of cursors.scan())
      if (!(await webhooks.get(key))) await this.deleteRecordsOf(key);
  }

  /** Tells retention which events each webhook, on any node, has yet to deliver. */
  async retentionHolds(): Promise<RetentionHold[]> {
    const { tables, findAgent } = this.shared;
    const cursors = new Map<string, number>();
    for await (const { key, value } of tables.cursors.scan()) cursors.set(key, value);
    const holds: RetentionHold[] = [];
    for await (const {
      key,
      value: { filter, agent },
    } of tables.webhooks.scan()) {
      const cursor = cursors.get(key);
      if (cursor !== undefined)
        holds.push({ cursor, filter, viewer: agent === undefined ? undefined : findAgent(agent) });
    }
    return holds;
  }

  /** The duty under which a webhook runs. Undefined if there is no such webhook. */
  async dutyOf(id: string): Promise<Duty | undefined> {
    const webhook = this.running.get(id) ?? (await this.shared.tables.webhooks.get(id));
    return webhook && agentDuty(webhook.agent);
  }

  /** Every webhook on every node. */
  async listAll(): Promise<Webhook[]> {
    const { cluster } = this.shared;
    const lists = SHARDS.map((shard) =>
      cluster.callOwner(`shard:${shard}`, LIST_SHARD, shard, { repeatable: true }),
    );
    return (await Promise.all(lists)).flat();
  }

  /** Applies to every attempt from now on. Those in flight end under the old settings. */
  configure(settings: WebhookSettings): void {
    this.settings = settings;
    this.shared.sender.configure(settings);
  }

  /** The listener hears of every attempt to deliver an event, and must not throw. */
  onAttempt(listener: AttemptListener): void {
    this.listeners.push(listener);
  }

  /** The worst lag of an enabled webhook, and totals over all of them. */
  backlog(): { lagEvents: number; pendingRetries: number; disabled: number } {
    const backlog = { lagEvents: 0, pendingRetries: 0, disabled: 0 };
    for (const { enabled, lagEvents, pendingRetries } of this.list(undefined)) {
      if (enabled) backlog.lagEvents = Math.max(backlog.lagEvents, lagEvents);
      else backlog.disabled++;
      backlog.pendingRetries += pendingRetries;
    }
    return backlog;
  }

  list(caller: string | undefined): Webhook[] {
    return this.visibleTo(caller).map((webhook) => webhook.describe());
  }

  get(caller: string | undefined, id: string): RunningWebhook {
    const webhook = this.running.get(id);
    if (webhook && (caller === undefined || webhook.agent === caller)) return webhook;
    throw new WorldgateError(
      "not_found",
      `You have no webhook ${JSON.stringify(id)}. GET /v1/webhooks lists them.`,
    );
  }

  create(
    caller: string | undefined,
    { secret = newWebhookSecret(), headers, ...input }: WebhookInput,
  ): Promise<WebhookWithSecret> {
    const { events, vault, tables, limits } = this.shared;
    return this.serial.run(caller ?? "", async () => {
      await this.check(caller, input);
      const max = limits().webhooks;
      if (caller !== undefined && this.visibleTo(caller).length >= max) {
        const detail = `An agent may have ${max} webhooks. Delete one, or widen another's filter.`;
        throw new WorldgateError("conflict", detail);
      }
      const id = newId("wh");
      const record = {
        id,
        agent: caller,
        ...input,
        // Lines of a chat must arrive in order.
        concurrency: input.concurrency ?? (input.format ? 1 : DEFAULT_CONCURRENCY),
        ...sealDestination(id, input, { headers }, vault),
        createdAt: nowIso(),
        sealedSecret: vault.seal(id, secret),
      };
      await events.write([tables.webhooks.put(id, record), tables.cursors.put(id, await events.now())]);
      return { ...(await this.run(record)).describe(), secret };
    });
  }

  update(caller: string | undefined, id: string, changes: WebhookChanges): Promise<Webhook> {
    const webhook = this.get(caller, id);
    return this.serial.run(webhook.agent ?? "", async () => {
      await this.check(webhook.agent, changes, webhook.describe());
      return webhook.update(changes);
    });
  }

  delete(caller: string | undefined, id: string): Promise<void> {
    return this.serial.run(this.get(caller, id).agent ?? "", () => this.remove(id));
  }

  deleteAllOf(agent: string): Promise<void> {
    return this.serial.run(agent, async () => {
      for (const { id } of this.list(agent)) await this.remove(id);
      this.quotas.delete(agent);
    });
  }

  /**
   * Disables an agent's webhooks before and after `revoke` ends its key. The first pass ensures that a
   * crash leaves none running. The second catches any that the old key created or enabled in between.
   */
  async whileRevokingKey<T>(agent: string, revoke: () => Promise<T>): Promise<T> {
    const disableAll = (): Promise<unknown> =>
      this.serial.run(agent, () =>
        Promise.all(this.visibleTo(agent).map((webhook) => webhook.disable(KEY_ROTATED))),
      );
    await disableAll();
    const result = await revoke();
    await disableAll();
    return result;
  }

  /** Stops running the webhooks of these shards. */
  async stop(shards: readonly string[]): Promise<void> {
    for (const shard of shards) this.shards.delete(shard);
    const stopping = [...this.running].filter(([, { agent }]) => shards.includes(shardOf(agent)));
    for (const [id] of stopping) this.running.delete(id);
    await Promise.all(stopping.map(([, webhook]) => webhook.stop(STOP_GRACE_MS)));
  }

  close(): Promise<void> {
    return this.shared.sender.close();
  }

  private visibleTo(caller: string | undefined): RunningWebhook[] {
    return [...this.running.values()].filter(({ agent }) => caller === undefined || agent === caller);
  }

  private async check(
    agent: string | undefined,
    { url, replies, batch, format }: WebhookChanges,
    before?: Webhook,
  ): Promise<void> {
    if ((replies ?? before?.replies) && (batch ?? before?.batch)) {
      const detail = 'A reply answers one event, so a webhook cannot have both "replies" and "batch".';
      throw new WorldgateError("invalid_request", detail, { field: "batch" });
    }
    if ((replies ?? before?.replies) && (format ?? before?.format)) {
      const detail = 'A chat hook sends no reply, so a webhook cannot have both "replies" and "format".';
      throw new WorldgateError("invalid_request", detail, { field: "format" });
    }
    if (replies && agent === undefined) {
      const detail =
        "Replies run as the webhook's agent, and this one has none. Create it with an agent's key.";
      throw new WorldgateError("invalid_request", detail, { field: "replies" });
    }
    if (url !== undefined) await this.shared.sender.check(url);
    // The shard may have moved to another node during a slow DNS lookup.
    if (!this.shards.has(shardOf(agent))) {
      const detail = "Your webhooks have just left this node. Nothing was changed; try again.";
      throw new WorldgateError("store_unavailable", detail, { retryAfter: 1 });
    }
  }

  private async run(record: WebhookRecord): Promise<RunningWebhook> {
    const webhook = await RunningWebhook.start(record, this.shared);
    if (this.shards.has(shardOf(record.agent))) this.running.set(record.id, webhook);
    else await webhook.stop(0);
    return webhook;
  }

  private async remove(id: string): Promise<void> {
    await this.get(undefined, id).delete();
    this.running.delete(id);
    await this.deleteRecordsOf(id).catch((error: unknown) =>
      this.shared.log.warn("a deleted webhook's records stay until the next start", { webhook: id, error }),
    );
  }

  private deleteRecordsOf(id: string): Promise<void> {
    return deleteRelatedRecords(this.shared.events, this.shared.tables, id);
  }
}
