import { z } from "zod";

function isPlainBase(value: string): boolean {
  const { username, password, search, hash } = new URL(value);
  return !username && !password && !search && !hash;
}

/** A service's http(s) address, given back without a trailing slash so that paths can be appended. */
export const BaseUrl: z.ZodType<string, string> = z
  .url({ protocol: /^https?$/, error: "must be a URL that starts with http:// or https://", abort: true })
  .refine(isPlainBase, "must be the service's address alone, without credentials, query or fragment")
  .transform((value) => {
    const { origin, pathname } = new URL(value);
    return origin + pathname.replace(/\/+$/, "");
  });
