import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import { isIP, type LookupFunction } from "node:net";
import type { IPv4, IPv6 } from "ipaddr.js";
import commonjs from "../common/commonjs.cjs";
import { hostOf } from "../common/proxy.js";
import { within } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";

const ipaddr = commonjs.ipaddr();

type Range = [IPv4 | IPv6, number];

export type Resolver = (hostname: string) => Promise<LookupAddress[]>;

const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");
const REGISTRATION_LOOKUP_MS = 3000;

const LOCALHOST = /(^|\.)localhost\.*$/;
const LOOPBACK: LookupAddress[] = [
  { address: "127.0.0.1", family: 4 },
  { address: "::1", family: 6 },
];

const systemResolver: Resolver = (hostname) => lookup(hostname, { all: true });

/** Whether text is an IP address or a CIDR range. */
export function isAddressRange(text: string): boolean {
  return ipaddr.isValidCIDR(text) || ipaddr.isValid(text);
}

function parseRange(text: string): Range {
  if (ipaddr.isValidCIDR(text)) return ipaddr.parseCIDR(text);
  const address = ipaddr.process(text);
  return [address, address.kind() === "ipv4" ? 32 : 128];
}

/** Keeps webhooks from reaching the host's own networks, except those that it allows. */
export class AddressGuard {
  private readonly allowed: Range[];
  private readonly resolve: Resolver;

  constructor(allow: readonly string[], resolve: Resolver = systemResolver) {
    this.allowed = allow.map(parseRange);
    // These names mean loopback by definition (RFC 6761), though not every resolver knows them.
    this.resolve = async (hostname) => (LOCALHOST.test(hostname) ? LOOPBACK : resolve(hostname));
  }

  /**
   * Checks a URL when it is registered. A name that does not resolve yet passes, since every connection is
   * checked again.
   */
  async check(url: URL): Promise<void> {
    this.checkLiteral(url);
    if (ipaddr.isValid(hostOf(url))) return;
    const found = await within(
      REGISTRATION_LOOKUP_MS,
      this.resolve(url.hostname).catch(() => undefined),
    );
    if (found?.length && !found.some(({ address }) => this.permits(address))) throw refusal(url.hostname);
  }

  /** An address in the URL itself is dialled without a look-up, so it is checked here. */
  checkLiteral(url: URL): void {
    const host = hostOf(url);
    if (ipaddr.isValid(host) && !this.permits(host)) throw refusal(host);
  }

  /** The permitted addresses of a name or an address. Throws if there is none. */
  async addressesOf(host: string): Promise<[LookupAddress, ...LookupAddress[]]> {
    const family = isIP(host);
    const found = family ? [{ address: host, family }] : await this.resolve(host);
    const [first, ...rest] = found.filter(({ address }) => this.permits(address));
    if (!first) throw refusal(host);
    return [first, ...rest];
  }

  /** A DNS lookup for sockets, which returns only permitted addresses. */
  readonly lookup: LookupFunction = (hostname, options, callback) => {
    this.addressesOf(hostname).then(
      (permitted) => {
        if (options.all) callback(null, permitted);
        else callback(null, permitted[0].address, permitted[0].family);
      },
      (error: Error) => callback(error, []),
    );
  };

  private permits(text: string): boolean {
    if (!ipaddr.isValid(text)) return false;
    const address = ipaddr.process(text);
    const inRange = ([base, bits]: Range): boolean =>
      base.kind() === address.kind() && address.match(base, bits);
    if (this.allowed.some(inRange)) return true;
    return address.range() === "unicast" && (address.kind() === "ipv4" || inRange(GLOBAL_IPV6));
  }
}

function refusal(host: string): WorldgateError {
  const detail = `${host} is a private address. Use a public URL, or ask the host to list it in webhooks.allow.`;
  return new WorldgateError("invalid_request", detail, { field: "url" });
}
