import type { Action } from "../model/action.js";
import { isTransient, type WorldgateApiError } from "./error.js";
import { backoffMs, pause } from "./pause.js";
import { headerValue, type RequestOptions, type Transport } from "./transport.js";
import type { ActOptions } from "./types.js";
import { Watchdog } from "./watchdog.js";

const MAX_PAGE = 1000;
const FOLLOW_PAUSE_MS = 50;

/** How long the gateway is asked to hold a request for an outcome. */
export const HOLD_SECONDS = 25;
/** The most that any route can be asked to wait. */
export const LONGEST_WAIT_SECONDS = 120;

interface Timeouts {
  retryMs: number;
  silenceMs: number;
}

type HeldOptions = RequestOptions & { heldSeconds?: number | undefined };

// Not randomUUID, which a page served over plain HTTP lacks.
const newKey = (): string => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** Whether the connection was refused or the host unknown. Browsers do not tell why a fetch failed. */
function neverConnected({ cause }: WorldgateApiError): boolean {
  const code = (cause as { cause?: { code?: unknown } } | undefined)?.cause?.code;
  return code === "ECONNREFUSED" || code === "ENOTFOUND";
}

/** Requests with a deadline, and with retries where repeating one is safe. */
export class Calls {
  readonly #transport: Transport;
  readonly #timeouts: Timeouts;

  constructor(transport: Transport, timeouts: Timeouts) {
    this.#transport = transport;
    this.#timeouts = timeouts;
  }

  async once<T>(method: string, path: string, { heldSeconds = 0, ...options }: HeldOptions): Promise<T> {
    const watchdog = new Watchdog(options.signal);
    try {
      return await watchdog.within(
        heldSeconds * 1000 + this.#timeouts.silenceMs,
        this.#transport.request<T>(method, path, { ...options, signal: watchdog.signal }),
        () => this.#transport.unreachable(0),
      );
    } finally {
      watchdog.close();
    }
  }

  async retrying<T>(method: string, path: string, options: HeldOptions): Promise<T> {
    let deadline: number | undefined;
    for (let failures = 1; ; failures++) {
      try {
        return await this.once<T>(method, path, options);
      } catch (error) {
        if (!isTransient(error)) throw error;
        // More likely a wrong URL than a restart, and nothing was sent.
        if (failures === 1 && !this.#transport.hasAnswered && neverConnected(error)) throw error;
        deadline ??= performance.now() + this.#timeouts.retryMs;
        const delayMs = backoffMs(failures, error);
        if (performance.now() + delayMs > deadline) throw error;
        await pause(delayMs, options.signal);
      }
    }
  }

  /** The items of every page, up to `limit`. */
  async list<T>(path: string, plural: string, options: RequestOptions, limit = Infinity): Promise<T[]> {
    const items: T[] = [];
    let cursor: string | undefined;
    do {
      const query = { ...options.query, limit: Math.min(MAX_PAGE, limit - items.length), cursor };
      const page = await this.retrying<Record<string, unknown>>("GET", path, { ...options, query });
      items.push(...(page[plural] as T[]));
      cursor = page.next as string | undefined;
    } while (cursor !== undefined && items.length < limit);
    return items;
  }

  /**
   * Runs an action to its end. Repeating the request with its idempotency key both retries and polls the action,
   * so a failure throws the same error however late it comes.
   */
  async act<T>(path: string, body: unknown, { signal, idempotencyKey, onProgress }: ActOptions): Promise<T> {
    const headers = { "idempotency-key": headerValue("idempotencyKey", idempotencyKey ?? newKey()) };
    const wait = onProgress ? 1 : HOLD_SECONDS;
    const options = { query: { wait }, body, headers, signal, heldSeconds: wait };
    for (;;) {
      const action = await this.retrying<Action>("POST", path, options);
      if (action.status === "done") return action as T;
      if (action.status !== "queued" && action.status !== "running")
        throw this.#transport.unexpected({ status: 200 });
      onProgress?.(action);
      // A gateway that is shutting down answers without waiting.
      await pause(FOLLOW_PAUSE_MS, signal);
    }
  }
}
