import { Worker } from "node:worker_threads";
import { onAbort } from "../common/waiting.js";
import { errorFrom, WorldgateError } from "../model/errors.js";
import type { ActionContext, WorldContext } from "./define.js";
import { outcomeUnknown } from "./http.js";
import { every } from "./timers.js";
import type { FromWorker, ToWorker, WorkerSetup } from "./worker-messages.js";
import type { WorkerCalls } from "./worker-serve.js";

const DEFAULT_HEAP_MB = 1024;
const PINGS_PER_DEADLINE = 4;
const MAX_OUTPUT_LENGTH = 2000;

export interface WorkerOptions<Message> {
  /** Gets what the worker posts. If it throws, that counts as a crash. */
  onMessage?(message: Message): void;
  /** The heap at which the worker is ended; 1024 by default. */
  heapMb?: number | undefined;
}

export interface AdapterWorker<Calls extends WorkerCalls> {
  /** Runs one of the worker's calls. The action's signal, its progress and a `WorldgateError` all cross over. */
  call<Name extends keyof Calls & string>(
    name: Name,
    input: Parameters<Calls[Name]>[0],
    action?: Partial<ActionContext>,
  ): Promise<Awaited<ReturnType<Calls[Name]>>>;
}

interface Pending {
  action: Partial<ActionContext>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/**
 * Runs a module on a thread of its own for as long as the world lives, for a library that would block
 * the gateway. The module calls `serveWorker`. If it throws, exits, outgrows its heap or answers nothing for
 * `timing.actionMs`, this world is restarted and no other is touched. What it prints goes to the debug log.
 *
 * @example
 * const worker = startWorker<typeof calls>(world, new URL("./worker.js", import.meta.url));
 * return { join, route: (session, { to }) => worker.call("route", to) };
 */
export function startWorker<Calls extends WorkerCalls, Message = never>(
  world: Pick<WorldContext<unknown>, "signal" | "log" | "timing" | "crash">,
  module: URL,
  { onMessage, heapMb = DEFAULT_HEAP_MB }: WorkerOptions<Message> = {},
): AdapterWorker<Calls> {
  const setup: WorkerSetup = { module: module.href, unread: new Int32Array(new SharedArrayBuffer(4)) };
  const worker = new Worker(new URL("./worker-entry.js", import.meta.url), {
    workerData: setup,
    resourceLimits: { maxOldGenerationSizeMb: heapMb },
    stdout: true,
    stderr: true,
  });
  const pending = new Map<number, Pending>();
  const send = (message: ToWorker): void => worker.postMessage(message);
  let lastId = 0;
  let unansweredPings = 0;
  let ended = false;

  const end = (): void => {
    ended = true;
    void worker.terminate();
    for (const { reject } of pending.values()) reject(outcomeUnknown("the world's worker ended"));
  };
  const crash = (error: unknown): void => {
    if (ended) return;
    end();
    world.crash(error);
  };

  const receive = (message: FromWorker): void => {
    if (message.kind === "message") onMessage?.(message.message as Message);
    if (message.kind === "message" || message.kind === "pong") return;
    const call = pending.get(message.id);
    if (message.kind === "progress") call?.action.progress?.(message.progress, message.expectMs);
    else if (message.kind === "result") call?.resolve(message.value);
    // The caller knows a cancellation by the reason that it gave.
    else if (message.info?.code === "cancelled" && call?.action.signal?.aborted)
      call.reject(call.action.signal.reason);
    else call?.reject(message.info ? errorFrom(message.info) : message.error);
  };

  worker.on("message", (message: FromWorker) => {
    Atomics.sub(setup.unread, 0, 1);
    if (message.kind === "pong") unansweredPings = 0;
    try {
      if (!ended) receive(message);
    } catch (error) {
      crash(error);
    }
  });
  worker.on("error", crash);
  worker.on("exit", (code) => crash(new Error(`The worker exited with code ${code}`)));
  for (const output of [worker.stdout, worker.stderr]) {
    output.setEncoding("utf8").on("data", (text: string) => {
      if (text.length <= MAX_OUTPUT_LENGTH) world.log.debug("the worker printed", { text });
      // Cutting it could split a secret, which the log would then not recognise.
      else world.log.debug("the worker printed a long text", { length: text.length });
    });
  }
  // Pings are counted and not timed, so that a stall of the gateway does not look like the worker's.
  every(world, world.timing.actionMs / PINGS_PER_DEADLINE, () => {
    if (unansweredPings++ < PINGS_PER_DEADLINE) send({ kind: "ping" });
    else crash(new Error(`The worker answered nothing for ${world.timing.actionMs} ms`));
  });
  onAbort(world.signal, end);

  const call = async (
    name: string,
    input: unknown,
    action: Partial<ActionContext> = {},
  ): Promise<unknown> => {
    action.signal?.throwIfAborted();
    if (ended) throw new WorldgateError("world_offline", "The world is restarting. Try again shortly.");
    const id = ++lastId;
    send({ kind: "call", id, name, input });
    const release = action.signal && onAbort(action.signal, () => send({ kind: "cancel", id }));
    try {
      return await new Promise((resolve, reject) => pending.set(id, { action, resolve, reject }));
    } finally {
      pending.delete(id);
      release?.();
    }
  };
  return { call: call as AdapterWorker<Calls>["call"] };
}
