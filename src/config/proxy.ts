import type { ProxySettings } from "../common/proxy.js";
import type { Environment } from "./environment.js";
import type { ConfigSource } from "./source.js";

const isProxyUrl = (text: string): boolean => /^https?:\/\/[^/?#]+\/?$/i.test(text) && URL.canParse(text);
const EXPECTED = "an http:// or https:// URL without a path, and with its password percent-encoded";

/** Reads the `proxy` key. A problem never quotes the value, which may hold a password. */
export function readProxy(
  source: ConfigSource,
  written: unknown,
  env: Environment,
): ProxySettings | undefined {
  // An empty value means no proxy, so that the variable in `${PROXY:-}` can be left unset.
  if (typeof written !== "string" || written === "") return undefined;
  if (written !== "env") {
    if (!isProxyUrl(written)) source.report(["proxy"], `must be env, or ${EXPECTED}`);
    return { http: written, https: written, except: [] };
  }
  // Lower case wins, as it does for curl.
  const variable = (name: string): string => (env[name.toLowerCase()] || env[name] || "").trim();
  const urlIn = (name: string): string | undefined => {
    const value = variable(name);
    if (!value) return undefined;
    const url = value.includes("://") ? value : `http://${value}`;
    if (!isProxyUrl(url)) source.report(["proxy"], `follows ${name}, which must be ${EXPECTED}`);
    return url;
  };
  return {
    http: urlIn("HTTP_PROXY"),
    https: urlIn("HTTPS_PROXY"),
    except: variable("NO_PROXY")
      .split(/[\s,]+/)
      .filter(Boolean),
  };
}
