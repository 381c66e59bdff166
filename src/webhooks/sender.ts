import { Agent } from "undici";
import { retryAfterMs } from "../common/backoff.js";
import { exchange, type Target, targetOf } from "../common/exchange.js";
import { RecentMap } from "../common/recent.js";
import { messageOf } from "../model/errors.js";
import { AddressGuard, type Resolver } from "./address-guard.js";

export const MAX_REPLY_BYTES = 64 * 1024;
const MAX_CHECKED_TARGETS = 4096;
/** However long a receiver offers to keep a connection. */
const MAX_IDLE_MS = 10_000;

export interface Attempt {
  ok: boolean;
  durationMs: number;
  /** Absent when no reply came. */
  status?: number | undefined;
  /** Why no reply came, or why one was not followed. */
  error?: string | undefined;
  retryAfterMs?: number | undefined;
  text: string;
  /** The reply was longer than `text`. */
  cut: boolean;
}

interface SenderSettings {
  allow: string[];
  timeoutSeconds: number;
}

interface Route {
  guard: AddressGuard;
  dispatcher: Agent;
  timeoutMs: number;
  /** Targets that have been parsed and have passed the guard. */
  checked: RecentMap<Target>;
}

/** Posts to receivers, through the address guard. */
export class Sender {
  private readonly resolver: Resolver | undefined;
  /** The current pool of connections, and earlier ones that still have requests in flight. */
  private readonly dispatchers = new Set<Agent>();
  private route: Route;

  constructor(settings: SenderSettings, resolver: Resolver | undefined) {
    this.resolver = resolver;
    this.route = this.open(settings);
  }

  /** Opens new connections from now on, since a kept one may lead to an address that is no longer allowed. */
  configure(settings: SenderSettings): void {
    const { dispatcher } = this.route;
    this.route = this.open(settings);
    dispatcher.close(() => this.dispatchers.delete(dispatcher));
  }

  /** Throws if the URL leads to a private address. */
  check(url: string): Promise<void> {
    return this.route.guard.check(new URL(url));
  }

  /** Never rejects. */
  async post(address: string, signedHeaders: Record<string, string>, body: string): Promise<Attempt> {
    const { guard, dispatcher, timeoutMs, checked } = this.route;
    const began = performance.now();
    try {
      let target = checked.get(address);
      if (!target) {
        const url = new URL(address);
        guard.checkLiteral(url);
        target = targetOf(url);
        checked.set(address, target);
      }
      const { status, headers, text, cut } = await exchange(dispatcher, {
        target,
        method: "POST",
        headers: signedHeaders,
        body,
        timeoutMs,
        maxReplyBytes: MAX_REPLY_BYTES,
      });
      return {
        ok: status >= 200 && status < 300,
        durationMs: performance.now() - began,
        status,
        error: status >= 300 && status < 400 ? "Redirects are not followed. Use the final URL." : undefined,
        retryAfterMs: retryAfterMs(headers["retry-after"]),
        text,
        cut,
      };
    } catch (error) {
      return {
        ok: false,
        durationMs: performance.now() - began,
        error: messageOf(error),
        text: "",
        cut: false,
      };
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.dispatchers].map((dispatcher) => dispatcher.destroy()));
  }

  private open({ allow, timeoutSeconds }: SenderSettings): Route {
    const guard = new AddressGuard(allow, this.resolver);
    const dispatcher = new Agent({ connect: { lookup: guard.lookup }, keepAliveMaxTimeout: MAX_IDLE_MS });
    this.dispatchers.add(dispatcher);
    return {
      guard,
      dispatcher,
      timeoutMs: timeoutSeconds * 1000,
      checked: new RecentMap(MAX_CHECKED_TARGETS),
    };
  }
}
