import type { z } from "zod";
import type { Action } from "../model/action.js";
import type { Body } from "../model/body.js";
import type { Entity, EntityKind, Position } from "../model/entity.js";
import type { WorldEvent } from "../model/event.js";
import type { Filter } from "../model/filter.js";
import type { LookInput, Route } from "../model/verbs.js";
import type { WebhookChanges, WebhookInput } from "../model/webhook.js";
import type { Avatar } from "../model/world.js";

export type LookQuery = Omit<z.input<typeof LookInput>, "entity"> & { entity?: string | undefined };
export type NewWebhook = z.input<typeof WebhookInput>;
export type WebhookUpdate = z.input<typeof WebhookChanges>;

export interface EntityQuery {
  kind?: EntityKind[];
  /** The world's own word for it. */
  type?: string;
  area?: string;
  /** "x,y", or an entity's id or name. Sorts by distance. */
  near?: string;
  radius?: number;
  /** Part of a name, in any case. */
  name?: string;
  /** By default, all of them. */
  limit?: number;
}

export interface ListenInput {
  /** Seconds to wait for a first event. */
  wait?: number;
  limit?: number;
  filter?: Filter;
}

export interface Heard {
  events: WorldEvent[];
  previous: string;
  next: string;
  /** Notices and speech to you that a filter left out. They wait for a later listen. */
  waiting: number;
}

/** An action that succeeded. */
export type Done<Result = Record<string, unknown>> = Omit<Action, "status" | "result" | "error"> & {
  status: "done";
  result: Result;
};

export type Joined = Done<{ avatar: Avatar; entity: Entity; position?: Position }>;
/** A dry run has `route`, a real move has `confirmed`, and following says why it `ended`. */
export type Moved = Done<{ position?: Position; confirmed?: boolean; route?: Route; ended?: string }>;
export type Spoken = Done<{ id?: string; ids?: string[]; parts: number }>;

export interface StepSummary {
  /** From 1. */
  step: number;
  /** "move", "speak", or the command's name. */
  did: string;
  status: "done" | "stopped";
  /** How many runs got done, of a step with `times`. */
  runs?: number;
  /** Of its last run. */
  result?: Record<string, unknown>;
}

/** How far a plan got. Where it stopped early, this is the error's `action.result`. */
export type PlanResult = {
  /** Those that began. */
  steps: StepSummary[];
  position?: Position;
  body?: Body;
};

export interface CallOptions {
  /** Stops the waiting. An action goes on until it is cancelled. */
  signal?: AbortSignal | undefined;
}

export interface StreamUrlOptions extends CallOptions {
  /** An event id, a cursor from `look`, or "start". By default, from when the stream opens. */
  after?: string | undefined;
  filter?: Filter | undefined;
  /** Also sends `{type: "feed.bookmark", id}` on opening and with each heartbeat: a cursor to resume from. */
  bookmarks?: boolean | undefined;
}

export interface ActOptions extends CallOptions {
  /** Made for you. Give your own for an action to run once even if your program restarts. */
  idempotencyKey?: string | undefined;
  /** Gets the action about once a second while it is still going, with its `id` and `progress`. */
  onProgress?: ((action: Action) => void) | undefined;
}
