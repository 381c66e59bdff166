import { cleanText } from "./text.js";

/** The tags that markup may hold. It captures the slash of a closing tag, and the name. */
export const PLAIN_TAG = /<(\/?)(p|div|br|b|i|u|em|strong|ul|ol|li|h[1-4])\s*\/?>/gi;

const BLOCK = /^(p|div|ul|ol|li|h\d)$/;
const MAX_INDENT = 5;
const STYLES = [
  { tags: /^(b|strong|h\d)$/, key: "style/fontWeight", value: "bold" },
  { tags: /^u$/, key: "style/textDecoration", value: "underline" },
  { tags: /^(i|em)$/, key: "style/fontStyle", value: "italic" },
];
const ENTITIES = new Map(
  Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: "\u00a0" }),
);

/** Text that has one style throughout. */
export interface Run {
  text: string;
  annotations: { key: string; value: string }[];
}

/** Decodes HTML entities. Anything else, such as a bare `&`, stays as it is. */
function decode(text: string): string {
  return text.replace(/&(?:#(\d+|x[\da-f]+)|(\w+));/gi, (whole, number?: string, name = "") => {
    if (number === undefined) return ENTITIES.get(name) ?? whole;
    const code = Number(`0${number}`);
    return code <= 0x10ffff ? String.fromCodePoint(code) : whole;
  });
}

/** Builds runs from tags and text. Tags need not be balanced. */
class RunWriter {
  /** The output starts on a new line, as with the server's own `document.appendMarkup`. */
  readonly runs: Run[] = [{ text: "\n", annotations: [] }];
  /** How many tags are open for each style. */
  private readonly styles = STYLES.map((style) => ({ ...style, depth: 0 }));
  /** The open lists, with how many items each has had. */
  private readonly lists: { ordered: boolean; items: number }[] = [];
  private lineIsEmpty = true;
  /** A block has begun or ended, so further text belongs on a new line. */
  private breakIsDue = false;

  tag(name: string, closes: boolean): void {
    for (const style of this.styles) {
      if (style.tags.test(name)) style.depth = Math.max(0, style.depth + (closes ? -1 : 1));
    }
    if (BLOCK.test(name) && !this.lineIsEmpty) this.breakIsDue = true;
    if (name === "br") this.breakLine();
    else if (name === "li" && !closes) this.startItem();
    else if (name !== "ul" && name !== "ol") return;
    else if (closes) this.lists.pop();
    else this.lists.push({ ordered: name === "ol", items: 0 });
  }

  text(text: string): void {
    // Space between blocks only lays out the source.
    const shown = this.lineIsEmpty || this.breakIsDue ? text.trimStart() : text;
    if (shown === "") return;
    if (this.breakIsDue) this.breakLine();
    const active = this.styles.filter(({ depth }) => depth > 0);
    this.add(
      shown,
      active.map(({ key, value }) => ({ key, value })),
    );
    this.lineIsEmpty = false;
  }

  private startItem(): void {
    if (this.breakIsDue) this.breakLine();
    const list = this.lists.at(-1);
    const indent = "  ".repeat(Math.min(MAX_INDENT, Math.max(0, this.lists.length - 1)));
    this.add(indent + (list?.ordered ? `${++list.items}. ` : "• "), []);
  }

  private breakLine(): void {
    this.add("\n", []);
    this.lineIsEmpty = true;
    this.breakIsDue = false;
  }

  private add(text: string, annotations: Run["annotations"]): void {
    const last = this.runs.at(-1);
    if (last && JSON.stringify(last.annotations) === JSON.stringify(annotations)) last.text += text;
    else this.runs.push({ text, annotations });
  }
}

/** Turns simple HTML into what a document can hold. The server would insert it as XML that nothing shows. */
export function toRuns(markup: string): Run[] {
  const writer = new RunWriter();
  // Splitting gives each text, followed by the two captures of the next tag.
  const parts = markup.split(PLAIN_TAG);
  for (let index = 0; index < parts.length; index += 3) {
    const [text = "", slash, name] = parts.slice(index, index + 3);
    writer.text(cleanText(decode(text)));
    if (name) writer.tag(name.toLowerCase(), slash === "/");
  }
  return writer.runs;
}
