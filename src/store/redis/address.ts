import { SetupError } from "../../common/setup-error.js";

const DEFAULT_PORT = 6379;
const DEFAULT_SENTINEL_PORT = 26_379;
const SENTINEL_URL = /^(rediss?)\+sentinel:\/\/(?:([^/?#]*)@)?([^/?#@]+)\/([\w.-]+)(\/\d*)?(?:\?([^#]*))?$/;

interface Endpoint {
  host: string;
  port: number;
}

interface RedisAddress extends Endpoint {
  db: number;
  username: string;
  password: string;
  secure: boolean;
  /** Where Sentinel says which server is the master. `host` and `port` are then the first sentinel's. */
  sentinel?: { name: string; sentinels: Endpoint[]; sentinelUsername: string; sentinelPassword: string };
  /** The URL without its users and passwords. */
  shown: string;
}

/** Strict, since a password with a bare `/`, `?` or `#` spills into the parts that are shown. */
function parseServer(url: string, defaultPort: number): RedisAddress {
  const { protocol, host, hostname, port, pathname, search, hash, username, password } = new URL(url);
  if (!/^rediss?:$/.test(protocol) || !hostname || !/^(\/\d*)?$/.test(pathname) || search || hash)
    throw new Error("not a Redis URL");
  return {
    host: hostname.replace(/^\[|\]$/g, ""),
    port: Number(port || defaultPort),
    db: Number(pathname.slice(1)),
    username: decodeURIComponent(username),
    password: decodeURIComponent(password),
    secure: protocol === "rediss:",
    shown: `${protocol}//${host}${pathname}`,
  };
}

function parseSentinels([
  ,
  scheme,
  login = "",
  hosts = "",
  name = "",
  db = "",
  query,
]: RegExpExecArray): RedisAddress {
  const servers = hosts
    .split(",")
    .map((host) => parseServer(`${scheme}://${login}@${host}${db}`, DEFAULT_SENTINEL_PORT));
  const {
    sentinelUsername = "",
    sentinelPassword = "",
    ...unknown
  } = Object.fromEntries(
    // In a password, a plus sign is no space.
    new URLSearchParams(query?.replaceAll("+", "%2B")),
  );
  const [first] = servers;
  if (!first || Object.keys(unknown).length > 0) throw new Error("not a Sentinel URL");
  const sentinels = servers.map(({ host, port }) => ({ host, port }));
  return {
    ...first,
    sentinel: { name, sentinels, sentinelUsername, sentinelPassword },
    shown: `${scheme}+sentinel://${hosts}/${name}${db}`,
  };
}

export function parseRedisUrl(url: string): RedisAddress {
  try {
    const sentinels = SENTINEL_URL.exec(url);
    return sentinels ? parseSentinels(sentinels) : parseServer(url, DEFAULT_PORT);
  } catch {
    // The cause would quote the URL.
    const form = url.includes("+sentinel:")
      ? "redis[s]+sentinel://[user:password@]host[:port][,host…]/master name[/database number][?sentinelPassword=…]"
      : "redis[s]://[user:password@]host[:port][/database number]";
    throw new SetupError(
      `The store's URL must be ${form}. In a password, write % as %25, / as %2F, ? as %3F and # as %23.`,
    );
  }
}

export const describeRedis = (url: string): string => parseRedisUrl(url).shown;
