import { WorldgateError } from "../model/errors.js";
import type { HeaderReader } from "./caller.js";

/** What the config says about how callers reach the gateway. */
export interface OriginConfig {
  publicUrl?: string | undefined;
  cors: { origins: readonly string[] };
}

const originOf = (url: string | undefined): string | undefined =>
  url !== undefined && URL.canParse(url) ? new URL(url).origin : undefined;

/** Each proxy on the way may add a value. The first is the caller's. */
const firstOf = (list: string | undefined): string | undefined => list?.split(",")[0]?.trim() || undefined;

export const isAllowedOrigin = ({ cors: { origins } }: OriginConfig, origin: string): boolean =>
  origins.includes(origin) || origins.includes("*");

/** Whether the page is the gateway's own. A page cannot forge these headers unless a preflight allowed its origin. */
function isSameOrigin({ publicUrl }: OriginConfig, origin: string, header: HeaderReader): boolean {
  if (header("sec-fetch-site") === "same-origin") return true;
  if (!/^https?:/.test(origin) || !URL.canParse(origin)) return false;
  const page = new URL(origin);
  const hosts = [header("host"), firstOf(header("x-forwarded-host"))];
  const own = [publicUrl, ...hosts.map((host) => host && `${page.protocol}//${host}`)];
  return own.some((url) => originOf(url) === page.origin);
}

export const forbiddenOrigin = (): WorldgateError =>
  new WorldgateError(
    "forbidden",
    "A page from this origin may not call the gateway. Ask the host to add the origin to cors.origins, or call from a server.",
  );

/** Refuses pages from origins other than the gateway's own and `cors.origins`. Requests without `Origin` pass. */
export function requireKnownOrigin(originConfig: OriginConfig, header: HeaderReader): void {
  const origin = header("origin");
  if (
    origin !== undefined &&
    !isAllowedOrigin(originConfig, origin) &&
    !isSameOrigin(originConfig, origin, header)
  )
    throw forbiddenOrigin();
}

/** The gateway's address: `publicUrl`, or else the one that this request was sent to. */
export function addressOf({ publicUrl }: OriginConfig, header: HeaderReader): string {
  const scheme = firstOf(header("x-forwarded-proto"))?.toLowerCase() === "https" ? "https" : "http";
  const host = firstOf(header("x-forwarded-host")) ?? header("host");
  // In OpenAPI, "/" is wherever the document came from.
  return publicUrl ?? originOf(host && `${scheme}://${host}`) ?? "/";
}
