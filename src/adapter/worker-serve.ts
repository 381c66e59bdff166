import { parentPort, workerData } from "node:worker_threads";
import { newController } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import type { ActionContext } from "./define.js";
import type { FromWorker, ToWorker, WorkerSetup } from "./worker-messages.js";

const MAX_UNREAD = 100_000;

/** What a worker offers, by name. Inputs and results are copied between threads, so they must be plain data. */
export type WorkerCalls = Record<string, (input: never, action: ActionContext) => unknown>;

/**
 * Answers `call` in a module that `startWorker` runs. Returns the function that sends a message to `onMessage`.
 * Messages, progress and results arrive in the order in which they were sent.
 *
 * @example
 * export const calls = { route: (to: Point, { signal }: ActionContext) => search(to, signal) };
 * const post = serveWorker<string>(calls);
 */
export function serveWorker<Message = never>(calls: WorkerCalls): (message: Message) => void {
  const port = parentPort;
  if (!port) throw new Error("serveWorker belongs in a module that startWorker runs");
  const { unread } = workerData as WorkerSetup;
  const running = new Map<number, AbortController>();

  const send = (message: FromWorker): void => {
    // In a worker this ends only the thread, and the gateway restarts the world.
    if (Atomics.load(unread, 0) >= MAX_UNREAD) process.exit(1);
    port.postMessage(message);
    Atomics.add(unread, 0, 1);
  };

  const run = async (id: number, name: string, input: unknown): Promise<void> => {
    const controller = newController();
    running.set(id, controller);
    const action: ActionContext = {
      signal: controller.signal,
      progress: (progress, expectMs) => send({ kind: "progress", id, progress, expectMs }),
    };
    try {
      const call = Object.hasOwn(calls, name) ? calls[name] : undefined;
      if (!call) throw new Error(`The worker has no call named "${name}"`);
      send({ kind: "result", id, value: await call(input as never, action) });
    } catch (error) {
      if (WorldgateError.is(error)) send({ kind: "failure", id, info: error.toInfo() });
      else send({ kind: "failure", id, error: error instanceof Error ? error : new Error(String(error)) });
    } finally {
      running.delete(id);
    }
  };

  port.on("message", (message: ToWorker) => {
    if (message.kind === "call") void run(message.id, message.name, message.input);
    else if (message.kind === "ping") send({ kind: "pong" });
    else running.get(message.id)?.abort(new WorldgateError("cancelled", "The action was cancelled."));
  });
  return (message) => send({ kind: "message", message });
}
