import type { Entry } from "../events/entry.js";
import type { EventLog } from "../events/event-log.js";
import type { Delivery, Webhook } from "../model/webhook.js";
import { Collection, type Store } from "../store/store.js";
import type { Submission } from "../worlds/actions/submission.js";

/** Sealed by the vault, under the webhook's id. */
export interface SealedSecrets {
  sealedSecret: string;
  /** Secrets that were replaced and still sign, newest first. */
  retired?: { sealedSecret: string; untilMs: number }[] | undefined;
}

/** A webhook is disabled while its record has a `reason`. */
export type WebhookRecord = Omit<Webhook, "enabled" | "lagEvents" | "pendingRetries" | "givenUp"> &
  SealedSecrets & {
    /** The whole URL, where `url` shows only its origin. */
    sealedUrl?: string | undefined;
    sealedHeaders?: string | undefined;
  };

/**
 * The body of one request: an event or a batch. It holds its own JSON, so a stored failure outlives the
 * log's retention.
 */
export interface Payload {
  seq: number;
  id: string;
  world: string;
  json: string;
  /** For speech, the agent who spoke. */
  by?: string | undefined;
  /** For a batch, which is kept under the position of its first event. */
  batch?: { seqs: number[]; worlds: string[] } | undefined;
  /** How many attempts have failed. */
  attempts: number;
  /** For a stored failure, the wall-clock time of the next attempt. Absent once it has been given up. */
  dueMs?: number | undefined;
}

export function payloadOf({ seq, id, world, json, parties }: Entry): Payload {
  return { seq, id, world, json, by: parties.by, attempts: 0 };
}

/** Speech that a receiver has answered with, and that has not been said yet. */
export interface PendingReply {
  /** The position of the event that it answers. */
  seq: number;
  order: Submission;
  sinceMs: number;
}

/** The circuit breaker's stored state. */
export interface Health {
  failuresInARow: number;
  failingSinceMs?: number | undefined;
  /** The wall-clock time until which the receiver asked, with `Retry-After`, to get no requests. */
  notBeforeMs: number;
  /** How long that pause is in all. */
  pauseMs?: number | undefined;
}

export interface WebhookTables {
  webhooks: Collection<WebhookRecord>;
  /** Every event up to this position was delivered, was not wanted, or is among the failures. */
  cursors: Collection<number>;
  failures: Collection<Payload>;
  replies: Collection<PendingReply>;
  health: Collection<Health>;
  history: Collection<Delivery[]>;
}

export function webhookTables(store: Store): WebhookTables {
  return {
    webhooks: new Collection(store, "webhooks"),
    cursors: new Collection(store, "webhook-cursors"),
    failures: new Collection(store, "webhook-failures"),
    replies: new Collection(store, "webhook-replies"),
    health: new Collection(store, "webhook-health"),
    history: new Collection(store, "webhook-history"),
  };
}

export const failureKey = (webhookId: string, seq: number): string =>
  `${webhookId}/${seq.toString(36).padStart(11, "0")}`;

/** Deletes whatever a webhook leaves behind once its own record is gone. */
export async function deleteRelatedRecords(
  events: EventLog,
  tables: WebhookTables,
  id: string,
): Promise<void> {
  const { cursors, health, history, failures, replies } = tables;
  for (const { name } of [failures, replies]) await events.clear(name, `${id}/`);
  // Delete the cursor last, because a cursor without a webhook is how an interrupted deletion is found.
  await events.write([health.delete(id), history.delete(id), cursors.delete(id)]);
}
