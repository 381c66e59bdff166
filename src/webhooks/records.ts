import type { Entry } from "../events/entry.js";
import type { EventLog } from "../events/event-log.js";
import type { Delivery, Webhook } from "../model/webhook.js";
import { Collection, type Store } from "../store/store.js";
import type { Order } from "../worlds/actions/act.js";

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

/** An event on its way to a receiver. It carries its own bytes, so retention cannot lose one that is on record. */
export interface Parcel {
  seq: number;
  id: string;
  world: string;
  json: string;
  /** For speech, the agent who spoke. */
  by?: string | undefined;
  /** For a batch, which is kept under the position of its first event. */
  batch?: { seqs: number[]; worlds: string[] } | undefined;
  /** How many have failed. */
  attempts: number;
  /** On record as a failure: when to try again; absent once the schedule is used up. */
  dueMs?: number | undefined;
}

export function parcelOf({ seq, id, world, json, parties }: Entry): Parcel {
  return { seq, id, world, json, by: parties.by, attempts: 0 };
}

/** Speech that a receiver has answered with, and that has not been said yet. */
export interface OwedReply {
  /** The position of the event that it answers. */
  seq: number;
  order: Order;
  sinceMs: number;
}

/** What is known of a receiver. */
export interface Health {
  failuresInARow: number;
  failingSinceMs?: number | undefined;
  /** It asked, with `Retry-After`, to be left alone until then. */
  notBeforeMs: number;
  /** How long that pause is in all. */
  pauseMs?: number | undefined;
}

export interface WebhookTables {
  webhooks: Collection<WebhookRecord>;
  /** Every event up to this position was delivered, was not wanted, or is among the failures. */
  cursors: Collection<number>;
  failures: Collection<Parcel>;
  replies: Collection<OwedReply>;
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
export async function deleteRemains(events: EventLog, tables: WebhookTables, id: string): Promise<void> {
  const { cursors, health, history, failures, replies } = tables;
  for (const { name } of [failures, replies]) await events.clear(name, `${id}/`);
  // The cursor last: it is how a deletion that was cut short is found.
  await events.write([health.delete(id), history.delete(id), cursors.delete(id)]);
}
