import type { ErrorInfo } from "../model/errors.js";

/** What `startWorker` hands to its thread. */
export interface WorkerSetup {
  module: string;
  /** One counter, which both threads share: the messages that are posted and not yet read. */
  unread: Int32Array;
}

export type ToWorker =
  | { kind: "call"; id: number; name: string; input: unknown }
  | { kind: "cancel"; id: number }
  | { kind: "ping" };

export type FromWorker =
  | { kind: "result"; id: number; value: unknown }
  /** `info` is set for a `WorldgateError`, whose class and code would not survive the copy. */
  | { kind: "failure"; id: number; info?: ErrorInfo; error?: Error }
  | { kind: "progress"; id: number; progress: Record<string, unknown>; expectMs: number | undefined }
  | { kind: "message"; message: unknown }
  | { kind: "pong" };
