import {
  type Document,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
} from "yaml";
import type { z } from "zod";
import { SetupError } from "../common/setup-error.js";
import { checkInput, dotted } from "../model/input.js";
import { type Environment, interpolate } from "./environment.js";

type Path = readonly PropertyKey[];

const SYNTAX_HINT = "Check its indentation and brackets, and put values with special characters in quotes.";
const BACKSLASH_HINT = "Inside double quotes, write a backslash twice. A Windows path may use / instead.";

/** A parsed YAML or JSON file, which collects what is wrong with it by file, line and key. */
export class ConfigSource {
  readonly value: unknown;
  private readonly file: string;
  private readonly lines = new LineCounter();
  private readonly document: Document;
  private readonly problems = new Map<string, { line: number; text: string }>();
  private danglingAlias = false;

  constructor(text: string, file: string, env: Environment) {
    this.file = file;
    // Pretty errors quote the line, which may hold a secret.
    const options = { lineCounter: this.lines, prettyErrors: false, merge: true, stringKeys: true };
    this.document = parseDocument(text, options);
    const [error] = this.document.errors;
    if (error) {
      const { line } = this.lines.linePos(error.pos[0]);
      const unquoted = /[{[,].*[^"']\$\{/.test(text.split("\n")[line - 1] ?? "");
      // The parser's own messages can quote the value too, so only its code is shown.
      const cause = error.code.toLowerCase().replaceAll("_", " ");
      const general = error.code === "BAD_DQ_ESCAPE" ? BACKSLASH_HINT : SYNTAX_HINT;
      const hint = unquoted ? "Inside { } or [ ], put a variable in quotes." : general;
      throw new SetupError(`${file}:${line}: this is not valid YAML or JSON (${cause}). ${hint}`);
    }
    this.resolveScalars(env);
    if (this.danglingAlias) throw this.error;
    this.value = this.document.toJS() ?? {};
  }

  /** The value if it fits the schema. Otherwise its problems are noted. `siblings` are keys read elsewhere. */
  check<T>(schema: z.ZodType<T>, value: unknown, at: Path, siblings: string[] = []): T | undefined {
    const result = checkInput(schema, value, "config", { siblings });
    if (result.ok) return result.value;
    for (const { path, message } of result.problems) this.report([...at, ...path], message);
    return undefined;
  }

  /** Only the first problem with each key is kept: the others follow from it. */
  report(path: Path, message: string): void {
    const key = dotted(path) || "the file";
    const text = `${key} ${message.replace(/(?<![.?])$/, ".")}`;
    if (!this.problems.has(key)) this.problems.set(key, { line: this.lineOf(path), text });
  }

  /** One error that lists every problem, if there are any. */
  get error(): SetupError | undefined {
    const sorted = [...this.problems.values()].sort((a, b) => a.line - b.line);
    const lines = sorted.map(({ line, text }) => `${this.file}:${line}: ${text}`);
    return lines.length > 0 ? new SetupError(lines.join("\n")) : undefined;
  }

  /**
   * Fills in variables and checks scalars. It runs after parsing, so a variable cannot change the file's
   * structure.
   */
  private resolveScalars(env: Environment): void {
    const pathOf = (ancestors: readonly unknown[]): Path =>
      ancestors.flatMap((parent) => (isPair(parent) ? String(parent.key) : []));
    visit(this.document, {
      Alias: (_role, node, ancestors) => {
        if (node.resolve(this.document)) return;
        this.danglingAlias = true;
        this.report(
          pathOf(ancestors),
          "starts with *, which YAML reads as an alias. Put the value in quotes",
        );
      },
      Scalar: (role, node, ancestors) => {
        if (role === "key") return;
        const path = pathOf(ancestors);
        const { value, source, tag, anchor } = node;
        if ((tag && !tag.startsWith("tag:yaml.org")) || (anchor && value === null)) {
          this.report(path, "starts with ! or &, which mean something to YAML. Put the value in quotes");
        } else if (typeof value === "string") {
          node.value = interpolate(value, env, (name) =>
            this.report(path, `needs the variable ${name}. Set it in the environment or in .env`),
          );
        } else if (value !== null && String(value) !== source) {
          // An id such as 0123 or 1e5, or a very long one, must arrive as it was written.
          node.value = source;
        }
      },
    });
  }

  /** The line of the key, or of the nearest enclosing key that is there. */
  private lineOf(path: Path): number {
    let node: unknown = this.document.contents;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node)
        ? node.items.find(({ key }) => isScalar(key) && key.value === step)
        : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      const marker = pair?.key ?? node;
      if (!isNode(marker)) break;
      offset = marker.range?.[0] ?? offset;
    }
    return Math.max(1, this.lines.linePos(offset).line);
  }
}
