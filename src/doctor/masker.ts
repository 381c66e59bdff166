import { REDACTED, type Secrets } from "../common/secrets.js";
import { isRecord, MAX_NESTING } from "../model/input.js";
import { TAG_FIELDS } from "./field-survey.js";
import { changeJsonText, ID_FIELD, ORIGIN } from "./recording.js";

const SPEECH_FIELD =
  /(text|content|message|msg|body|snippet|preview|title|subject|topic|note|markup|line|query|mail)s?$/i;
/** Other fields that are named like a secret hold harmless numbers, such as when a token expires. */
const PASSCODE_FIELD = /(passw(or)?d|secret|token|pin)$/i;
const NAME_FIELD = /name$/i;
/** Perhaps an id, and perhaps a token that no adapter has declared. */
const OPAQUE = /(?=[\w-]*\d)[\w-]{32,}/g;
const MARKUP = /[`_<>[\]]/;
const MAX_SPEECH_KEPT = 5000;

/** Keeps the length and the punctuation, since a world's offsets and markup depend on them. */
function maskWords(text: string): string {
  return text.replace(/[\p{L}\p{M}\p{N}\p{So}]/gu, (character) =>
    (/\d/.test(character) ? "0" : "x").repeat(character.length),
  );
}

function pseudonym(names: Map<string, string>, real: string, make: (count: number) => string): string {
  const name = names.get(real) ?? make(names.size + 1);
  names.set(real, name);
  return name;
}

/**
 * Makes a world's traffic fit to share. It cannot know every place where a world puts speech, so it masks
 * every string that could be prose, and keeps only those that look like a name, an id or a keyword.
 */
export class Masker {
  private readonly secrets: Secrets;
  private readonly speech = new Set<string>();
  private readonly hosts = new Map<string, string>();
  private readonly opaque = new Map<string, string>();

  constructor(secrets: Secrets) {
    this.secrets = secrets;
  }

  /** Text that is known to be speech is masked wherever it stands, even if it is one word. */
  noteSpeech(text: string): void {
    if (text.trim() && this.speech.size < MAX_SPEECH_KEPT) this.speech.add(text);
  }

  /** A whole frame or body: JSON, a form, or plain text. */
  payload(text: string): string {
    const json = changeJsonText(text, (value) => this.value(value));
    if (json !== undefined) return json;
    return /^[\w.%-]+=\S*$/.test(text) ? this.query(new URLSearchParams(text)) : this.text(text, "body");
  }

  url(address: string): string {
    const { origin, pathname, searchParams } = new URL(address);
    // An address that is itself a secret keeps only its place.
    if (this.secrets.scrub(address) === REDACTED) return this.identifier(origin);
    const path = pathname.split("/").map((segment) => this.identifier(segment));
    const query = this.query(searchParams);
    return `${this.identifier(origin)}${path.join("/").replace(/^\/$/, "")}${query && `?${query}`}`;
  }

  value(value: unknown, field = "", depth = 0): unknown {
    if (typeof value === "string") return this.text(value, field, depth);
    if (typeof value === "number" && PASSCODE_FIELD.test(field)) return 0;
    if (depth > MAX_NESTING) return null;
    if (Array.isArray(value)) return value.map((item) => this.value(item, field, depth + 1));
    if (!isRecord(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [
        this.identifier(key),
        this.value(item, this.secrets.hides(field) ? field : key, depth + 1),
      ]),
    );
  }

  private query(params: URLSearchParams): string {
    const masked = [...params].map(([name, value]): [string, string] => [name, this.text(value, name)]);
    return new URLSearchParams(masked).toString();
  }

  private text(text: string, field: string, depth = 0): string {
    if (this.secrets.hides(field)) return REDACTED;
    const isSpeech = SPEECH_FIELD.test(field) || (this.speech.has(text) && !isKeywordField(field));
    // Someone may say what looks like JSON, and then its keys and numbers are speech too.
    const json = isSpeech ? undefined : changeJsonText(text, (value) => this.value(value, field, depth + 1));
    if (json !== undefined) return json;
    if (!isSpeech && /^(http|ws)s?:\/\/\S+$/.test(text) && URL.canParse(text)) return this.url(text);
    const isProse = /\s|[^\0-\x7f]/.test(text) && /\p{L}|\p{So}/u.test(text) && !NAME_FIELD.test(field);
    return isSpeech || isProse ? this.prose(this.secrets.scrub(text)) : this.identifier(text);
  }

  /** Where a world wraps speech in markup of its own, the markup stays, so that a replay can still read the line. */
  private prose(text: string): string {
    const said = MARKUP.test(text) && [...this.speech].filter((line) => line !== text && text.includes(line));
    const [longest] = (said || []).sort((a, b) => b.length - a.length);
    const start = longest === undefined ? -1 : text.lastIndexOf(longest);
    // Such markup comes before the speech, on one line, and is all that stands there.
    const lead = text.slice(0, Math.max(0, start));
    const isMarkup =
      !this.speech.has(text) &&
      !lead.includes("\n") &&
      lead.split(" ").every((word) => !word || MARKUP.test(word));
    return isMarkup ? this.identifier(lead) + maskWords(text.slice(lead.length)) : maskWords(text);
  }

  private identifier(text: string): string {
    return this.secrets
      .scrub(text)
      .replace(
        ORIGIN,
        (_all, scheme: string, host: string) =>
          `${scheme}://${pseudonym(this.hosts, host, (count) => `host-${count}.invalid`)}`,
      )
      .replace(OPAQUE, (real) =>
        pseudonym(this.opaque, real, (count) => `opaque-${String(count).padStart(6, "0")}`),
      );
  }
}

const isKeywordField = (field: string): boolean =>
  TAG_FIELDS.includes(field) || NAME_FIELD.test(field) || ID_FIELD.test(field);
