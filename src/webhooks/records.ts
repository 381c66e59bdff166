import type { Webhook } from "../model/webhook.js";
import { Collection, type Store } from "../store/store.js";

export interface WebhookRecord extends Webhook {
  sealedSecret: string;
}

/** An event on its way to a receiver. */
export interface Parcel {
  seq: number;
  id: string;
  world: string;
  json: string;
}

/** An event that a receiver has not taken. It carries its own bytes, so retention cannot lose it. */
export interface Failure extends Parcel {
  attempts: number;
  /** When to try again; absent once the schedule is used up. */
  dueMs?: number | undefined;
}

export interface WebhookTables {
  webhooks: Collection<WebhookRecord>;
  /** Every event up to this position was delivered, was not wanted, or is among the failures. */
  cursors: Collection<number>;
  failures: Collection<Failure>;
}

export function webhookTables(store: Store): WebhookTables {
  return {
    webhooks: new Collection(store, "webhooks"),
    cursors: new Collection(store, "webhook-cursors"),
    failures: new Collection(store, "webhook-failures"),
  };
}

export const failureKey = (webhookId: string, seq: number): string =>
  `${webhookId}/${seq.toString(36).padStart(11, "0")}`;
