import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { type Endpoint, hostOf, isLoopback } from "../common/proxy.js";
import { openTunnel } from "../common/tunnel.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import type { AddressGuard } from "./address-guard.js";

const MAX_ADDRESSES_TRIED = 4;

/**
 * Reaches a receiver through a proxy. The proxy gets an IP address that the guard has checked, because it
 * might resolve the name to a different one. It resolves only the trusted names in `resolveAtProxy` itself.
 */
export function guardedTunnel(
  guard: AddressGuard,
  resolveAtProxy: readonly string[],
): (proxy: URL, endpoint: Endpoint, signal: AbortSignal) => Promise<Socket> {
  return async (proxy, { host, port }, signal) => {
    if (resolveAtProxy.includes(host)) return openTunnel(proxy, host, port, signal);
    const found = await guard.addressesOf(host).catch((error: unknown) => {
      throw WorldgateError.is(error, "invalid_request") ? error : unresolved(host, error);
    });
    let firstFailure: unknown;
    // IPv4 first, since many proxies have no IPv6.
    for (const { address } of found.toSorted((a, b) => a.family - b.family).slice(0, MAX_ADDRESSES_TRIED)) {
      // Dial loopback directly, because a remote proxy would reach its own loopback, which was never allowed.
      const direct = isLoopback(address) && !isLoopback(hostOf(proxy));
      try {
        return await (direct ? dial(address, port) : openTunnel(proxy, address, port, signal));
      } catch (error) {
        firstFailure ??= error;
      }
    }
    throw firstFailure;
  };
}

async function dial(host: string, port: number): Promise<Socket> {
  const socket = connect({ host, port, noDelay: true });
  await once(socket, "connect");
  return socket;
}

function unresolved(host: string, cause: unknown): Error {
  return new Error(
    `The gateway cannot resolve ${host} to check its address (${messageOf(cause)}). ` +
      "If only the proxy can, ask the host to list it in webhooks.resolveAtProxy.",
  );
}
