import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { WorldgateError } from "../../model/errors.js";

// Resolve through the package's name, so that the path is the same from the source and from the build.
const BUILT = join(
  dirname(createRequire(import.meta.url).resolve("worldgate/package.json")),
  "dist/dashboard",
);

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // With no policy allowed, the browser refuses to turn any string into markup or code.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

/** Answers with one built file, which is read when first asked for. */
function builtFile(name: string, type: string): () => Promise<Response> {
  let text: string | undefined;
  return async () => {
    text ??= await readFile(join(BUILT, name), "utf8").catch(() => {
      throw new WorldgateError("not_found", 'The dashboard has not been built. Run "npm run build".');
    });
    const headers = {
      "content-type": `${type}; charset=utf-8`,
      "content-security-policy": POLICY,
      "x-content-type-options": "nosniff",
      "referrer-policy": "no-referrer",
      "cache-control": "no-cache",
    };
    return new Response(text, { headers });
  };
}

/** The dashboard's files by path. They hold no data, so they need no key. */
export const DASHBOARD_FILES: Record<string, () => Promise<Response>> = {
  "/": builtFile("index.html", "text/html"),
  "/dashboard/main.js": builtFile("main.js", "text/javascript"),
  "/dashboard/style.css": builtFile("style.css", "text/css"),
  "/dashboard/icon.svg": builtFile("icon.svg", "image/svg+xml"),
};
