import commonjs from "./commonjs.cjs";

const ipaddr = commonjs.ipaddr();

/** Which outbound proxy to use. The URLs may hold credentials, so they are never shown. */
export interface ProxySettings {
  http?: string | undefined;
  https?: string | undefined;
  /** Hosts that are dialled directly, written as in `NO_PROXY`. */
  except: string[];
}

/** Where a connection leads. An IPv6 `host` has no brackets. */
export interface Endpoint {
  host: string;
  port: number;
  secure: boolean;
}

const LOCALHOST = /(^|\.)localhost\.*$/;

export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, "");

export function endpointOf(url: URL): Endpoint {
  const secure = url.protocol === "https:" || url.protocol === "wss:";
  return { host: hostOf(url), port: Number(url.port) || (secure ? 443 : 80), secure };
}

export function isLoopback(host: string): boolean {
  return ipaddr.isValid(host) ? ipaddr.process(host).range() === "loopback" : LOCALHOST.test(host);
}

/**
 * The proxy for a connection, or undefined to dial directly. Loopback is always direct, since a proxy would
 * reach its own machine.
 */
export function proxyFor(settings: ProxySettings | undefined, endpoint: Endpoint): URL | undefined {
  const proxy = endpoint.secure ? settings?.https : settings?.http;
  if (!proxy || isLoopback(endpoint.host)) return undefined;
  return settings?.except.some((entry) => covers(entry, endpoint)) ? undefined : new URL(proxy);
}

/** An entry is `*`, a CIDR range, or an address or domain with an optional port. */
function covers(entry: string, { host, port }: Endpoint): boolean {
  if (entry === "*") return true;
  if (ipaddr.isValidCIDR(entry)) {
    const [base, bits] = ipaddr.parseCIDR(entry);
    const address = ipaddr.isValid(host) ? ipaddr.process(host) : undefined;
    return address?.kind() === base.kind() && address.match(base, bits);
  }
  const [, written = entry, onlyPort] =
    /^\[(.+)\](?::(\d+))?$/.exec(entry) ?? /^([^:]+):(\d+)$/.exec(entry) ?? [];
  if (onlyPort !== undefined && Number(onlyPort) !== port) return false;
  const domain = written.toLowerCase().replace(/^\*?\.|\.$/g, "");
  const name = host.replace(/\.$/, "");
  return name === domain || (!ipaddr.isValid(name) && name.endsWith(`.${domain}`));
}
