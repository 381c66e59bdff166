import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/cli.js";

const FENCED = /^```(\w*)\n(.*?)^```$/gms;

export const read = (file) => readFileSync(join(ROOT, file), "utf8");

export const codeBlocks = (text, language) =>
  [...text.matchAll(FENCED)].filter(([, tag]) => tag === language).map(([, , code]) => code);

/** The shell commands that begin with `start`, each on one line. */
export const commandsIn = (text, start) =>
  codeBlocks(text, "sh")
    .flatMap((block) => block.replaceAll("\\\n", "").split("\n"))
    .filter((line) => line.startsWith(start));

/** The targets of links and images, outside code. */
export function linksIn(text) {
  const prose = text.replace(FENCED, "").replace(/`[^`\n]*`/g, "");
  return [...prose.matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target);
}

/** The anchors that GitHub gives to the headings. */
export const anchorsIn = (text) =>
  [...text.replace(FENCED, "").matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );

/** The cells of the table under a heading, without its header. */
export function tableUnder(text, heading) {
  const section = text.split(/^## /m).find((part) => part.startsWith(`${heading}\n`));
  return section
    .match(/^\|.*\|$/gm)
    .slice(2)
    .map((row) =>
      row
        .slice(1, -1)
        .split("|")
        .map((cell) => cell.trim()),
    );
}
