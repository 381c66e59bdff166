import { SetupError } from "../../common/setup-error.js";

const DEFAULT_PORT = 6379;

interface RedisAddress {
  host: string;
  port: number;
  db: number;
  username: string;
  password: string;
  secure: boolean;
  /** The URL without its user and password. */
  shown: string;
}

/** Strict, since a password with a bare `/`, `?` or `#` spills into the parts that are shown. */
export function parseRedisUrl(url: string): RedisAddress {
  try {
    const { protocol, host, hostname, port, pathname, search, hash, username, password } = new URL(url);
    if (/^rediss?:$/.test(protocol) && hostname && /^(\/\d*)?$/.test(pathname) && !search && !hash) {
      return {
        host: hostname.replace(/^\[|\]$/g, ""),
        port: Number(port || DEFAULT_PORT),
        db: Number(pathname.slice(1)),
        username: decodeURIComponent(username),
        password: decodeURIComponent(password),
        secure: protocol === "rediss:",
        shown: `${protocol}//${host}${pathname}`,
      };
    }
  } catch {
    // The cause would quote the URL.
  }
  throw new SetupError(
    "The store's URL must be redis[s]://[user:password@]host[:port][/database number]. " +
      "In a password, write % as %25, / as %2F, ? as %3F and # as %23.",
  );
}

export const describeRedis = (url: string): string => parseRedisUrl(url).shown;
