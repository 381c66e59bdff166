import type { IncomingMessage } from "node:http";
import { messageOf, WorldgateError } from "../../model/errors.js";
import { MAX_NESTING, nestsDeeperThan } from "../../model/input.js";

export const MAX_BODY_BYTES = 256 * 1024;

// Matches JSON damaged by a Windows shell: cmd keeps single quotes, and cmd and PowerShell remove double quotes.
const MANGLED_BY_SHELL = /^('\{|\{\w+:)/;

const utf8 = new TextDecoder("utf-8", { fatal: true });

/** The request's bytes. Stops keeping them as soon as there are too many. */
export function readBytes(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const refuse = (): void =>
      reject(
        new WorldgateError("too_large", `The body is over the limit of ${maxBytes / 1024} KB. Send less.`),
      );
    if (Number(request.headers["content-length"]) > maxBytes) return refuse();
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size > maxBytes) refuse();
      else chunks.push(chunk);
    });
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("error", () =>
      reject(new WorldgateError("invalid_request", "The body was cut short. Send it again.")),
    );
  });
}

/** The body as JSON, whatever its content type claims. An empty body is `{}`. */
export function parseJsonBody(bytes: Buffer): unknown {
  let value: unknown;
  let text = "";
  try {
    text = utf8.decode(bytes);
    value = text.trim() === "" ? {} : JSON.parse(text);
  } catch (error) {
    // Some of the parser's messages quote the body, which may hold a password.
    const cause =
      error instanceof SyntaxError ? messageOf(error).replace(/, (\.\.\.)?".*$/s, "") : "it is not UTF-8";
    const shown = cause.includes("is not valid JSON") ? "unexpected text" : cause;
    const advice = MANGLED_BY_SHELL.test(text)
      ? ' If it comes from a shell on Windows, that has changed its quotes: send a file, as in curl.exe -d "@body.json".'
      : "";
    throw new WorldgateError(
      "invalid_request",
      `The body is not valid JSON (${shown}). Send one JSON object.${advice}`,
    );
  }
  if (nestsDeeperThan(value, MAX_NESTING)) {
    throw new WorldgateError("invalid_request", `The body is nested more than ${MAX_NESTING} levels deep.`);
  }
  return value;
}
