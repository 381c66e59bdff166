import type { LookupFunction, Socket } from "node:net";
import type { buildConnector } from "undici";
import commonjs from "./commonjs.cjs";
import { type Endpoint, type ProxySettings, proxyFor } from "./proxy.js";
import { openTunnel } from "./tunnel.js";
import { childController } from "./waiting.js";

const MAX_ADDRESS_ATTEMPT_MS = 2500;
const MIN_ADDRESS_ATTEMPT_MS = 250;

interface ConnectorOptions {
  proxy: ProxySettings | undefined;
  timeoutMs: number;
  /** Ends the tunnels that are still being opened. */
  signal: AbortSignal;
  /** Resolves names for direct connections. */
  lookup?: LookupFunction;
  /** Opens a connection that should go through `proxy`. By default, the proxy is asked for the host by name. */
  tunnel?(proxy: URL, endpoint: Endpoint, signal: AbortSignal): Promise<Socket>;
}

/**
 * How long one of a name's several addresses may take before the next is tried. Node's own 250 ms gives up on a
 * distant server, however long the caller would wait.
 */
export function addressAttemptMs(timeoutMs: number): number {
  return Math.round(Math.min(Math.max(timeoutMs / 4, MIN_ADDRESS_ATTEMPT_MS), MAX_ADDRESS_ATTEMPT_MS));
}

/** Opens connections, directly or through the proxy. TLS runs from end to end, and checks the URL's own host. */
export function createConnector(options: ConnectorOptions): buildConnector.connector {
  const { timeoutMs, lookup, signal } = options;
  const { tunnel = (proxy, { host, port }, ended) => openTunnel(proxy, host, port, ended) } = options;
  const connect = commonjs.undici().buildConnector({
    timeout: timeoutMs,
    autoSelectFamilyAttemptTimeout: addressAttemptMs(timeoutMs),
    ...(lookup && { lookup }),
  });
  return (target, callback) => {
    const secure = target.protocol === "https:";
    const endpoint = { host: target.hostname, port: Number(target.port) || (secure ? 443 : 80), secure };
    const proxy = proxyFor(options.proxy, endpoint);
    if (!proxy) return connect(target, callback);
    const opening = childController(signal);
    const timer = setTimeout(() => opening.abort(), timeoutMs).unref();
    tunnel(proxy, endpoint, opening.signal)
      .then((socket) =>
        secure ? connect({ ...target, httpSocket: socket }, callback) : callback(null, socket),
      )
      .catch((error: Error) => callback(error, null))
      .finally(() => {
        clearTimeout(timer);
        opening.abort();
      });
  };
}
