import { SetupError } from "../../common/setup-error.js";
import { quote } from "../../worlds/look/quote.js";
import type { RemoteFlags } from "./flags.js";

/** Escapes characters that a terminal could interpret. The escapes are JSON's, so JSON keeps its meaning. */
export function printable(text: string): string {
  return text.replace(/[^ -~]/gu, (character) => quote(character).slice(1, -1));
}

/** Waits for the reader to take the lines. Resolves to false if it has gone, as `head` does. */
export function print(lines: string[]): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const text = lines.map((line) => `${printable(line)}\n`).join("");
    process.stdout.write(text, (error?: NodeJS.ErrnoException | null) => {
      // Windows may report a closed pipe as EOF.
      if (!error || error.code === "EPIPE" || error.code === "EOF") resolve(!error);
      else reject(new SetupError(`Cannot write the output (${error.message}).`));
    });
  });
}

export async function show({ json }: RemoteFlags, value: unknown, lines: string[]): Promise<void> {
  await print(json ? [JSON.stringify(value)] : lines);
}

/** The gateway's own text, or the JSON that was asked for instead. */
export async function showReply(reply: unknown): Promise<void> {
  await print(typeof reply === "string" ? reply.trimEnd().split("\n") : [JSON.stringify(reply)]);
}

/** Writes a line to stderr, so that a person sees it and a pipe does not. */
export function note(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export function table(heading: string[], rows: string[][]): string[] {
  const all = [heading, ...rows];
  const widths = heading.map((_, column) =>
    all.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  );
  return all.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}
