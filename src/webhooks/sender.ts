import { Agent } from "undici";
import { retryAfterMs } from "../common/backoff.js";
import { createConnector } from "../common/connector.js";
import { exchange, type Incoming, type Target, targetOf } from "../common/exchange.js";
import type { ProxySettings } from "../common/proxy.js";
import { RecentMap } from "../common/recent.js";
import { newController } from "../common/waiting.js";
import { messageOf } from "../model/errors.js";
import { AddressGuard, type Resolver } from "./address-guard.js";
import { guardedTunnel } from "./guarded-tunnel.js";

export const MAX_REPLY_BYTES = 64 * 1024;
const MAX_CHECKED_TARGETS = 4096;
/** Idle connections close after this long, even if the receiver offers to keep them longer. */
const MAX_IDLE_MS = 10_000;
/** Connecting may take this much longer than an attempt, so that the attempt's own deadline always comes first. */
const CONNECT_SLACK_MS = 1000;

/** The result of one HTTP request to a receiver. */
export interface Attempt {
  ok: boolean;
  durationMs: number;
  /** Absent when no reply came. */
  status?: number | undefined;
  /** Why no reply came, or why one was not followed. */
  error?: string | undefined;
  /** For how long the receiver asks to be left alone. */
  pauseMs?: number | undefined;
  /** The receiver says that the hook no longer exists. */
  gone?: boolean;
  /** Sending the same request again cannot help. */
  permanent?: boolean;
  headers?: Incoming["headers"];
  text: string;
  /** The reply was longer than `text`. */
  cut: boolean;
}

export interface SenderSettings {
  allow: string[];
  proxy?: ProxySettings | undefined;
  resolveAtProxy: string[];
  timeoutSeconds: number;
}

interface Route {
  guard: AddressGuard;
  pool: Agent;
  timeoutMs: number;
  /** Targets that have been parsed and have passed the guard. */
  checked: RecentMap<Target>;
}

/** Posts to receivers, through the address guard. */
export class Sender {
  private readonly resolver: Resolver | undefined;
  /** The current pool of connections, and earlier ones that still have requests in flight. */
  private readonly pools = new Set<Agent>();
  private readonly closing = newController();
  private route: Route;

  constructor(settings: SenderSettings, resolver: Resolver | undefined) {
    this.resolver = resolver;
    this.route = this.open(settings);
  }

  /** Switches to a new pool, since a kept connection may lead to an address that is no longer allowed. */
  configure(settings: SenderSettings): void {
    const { pool } = this.route;
    this.route = this.open(settings);
    pool.close(() => this.pools.delete(pool));
  }

  /** Throws if the URL leads to a private address. */
  check(url: string): Promise<void> {
    return this.route.guard.check(new URL(url));
  }

  /** Never rejects. */
  async post(address: string, signedHeaders: Record<string, string>, body: string): Promise<Attempt> {
    const { guard, pool, timeoutMs, checked } = this.route;
    const began = performance.now();
    try {
      let target = checked.get(address);
      if (!target) {
        const url = new URL(address);
        guard.checkLiteral(url);
        target = targetOf(url);
        checked.set(address, target);
      }
      const { status, headers, text, cut } = await exchange(pool, {
        target,
        method: "POST",
        headers: signedHeaders,
        body,
        timeoutMs,
        maxReplyBytes: MAX_REPLY_BYTES,
      });
      const ok = status >= 200 && status < 300;
      return {
        ok,
        durationMs: performance.now() - began,
        status,
        error: status >= 300 && status < 400 ? "Redirects are not followed. Use the final URL." : undefined,
        pauseMs: ok ? undefined : retryAfterMs(headers["retry-after"], headers.date),
        gone: status === 410,
        headers,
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
    this.closing.abort();
    await Promise.all([...this.pools].map((pool) => pool.destroy()));
  }

  private open({ allow, proxy, resolveAtProxy, timeoutSeconds }: SenderSettings): Route {
    const guard = new AddressGuard(allow, this.resolver);
    const timeoutMs = timeoutSeconds * 1000;
    const connect = createConnector({
      proxy,
      timeoutMs: timeoutMs + CONNECT_SLACK_MS,
      signal: this.closing.signal,
      lookup: guard.lookup,
      tunnel: guardedTunnel(guard, resolveAtProxy),
    });
    const pool = new Agent({ connect, keepAliveMaxTimeout: MAX_IDLE_MS });
    this.pools.add(pool);
    return {
      guard,
      pool,
      timeoutMs,
      checked: new RecentMap(MAX_CHECKED_TARGETS),
    };
  }
}
