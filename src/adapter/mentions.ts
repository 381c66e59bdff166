import type { EntityInput } from "./scope.js";
import { inProse, JOINING, matchesInProse } from "./spans.js";
import { stripFormatting } from "./text.js";

export type Named = Pick<EntityInput, "id" | "name">;

export interface Words {
  text: string;
  plain?: string | undefined;
}

const ZERO_WIDTH_SPACE = "\u200b";
// An @ inside a word is an address, not a mention.
const MENTION_MARK = new RegExp(String.raw`(?<!${JOINING})[@＠](?=[^\s\u200b])`, "gu");
// "@ann-2" is someone else, "@ann-ui/kit" a package, and "@ann@example.org" is someone elsewhere.
const NAME_GOES_ON = new RegExp(String.raw`^(?:@?${JOINING}|-\d|-[\w-]+/)`, "u");
// A name without an @ is matched more strictly: it does not count in "ann-marie" or "ann.example.org" either.
const WORD_GOES_ON = new RegExp(String.raw`^(?:[-@]?${JOINING}|\.[a-z]{2})`, "u");
/** Commas and colons: Latin, full-width, Japanese and Arabic. */
const CALL_MARK = /^\s?(?:[,，：、،]|:(?![/:\d]))/;
const LINE_START = /(?<=^[^\S\n]{0,8})\S/gmu;
const WORD_START = new RegExp(String.raw`(?<!${JOINING})\S`, "gu");
/** Words with which many chat servers ping a whole room. */
const CROWDS: readonly Named[] = ["all", "channel", "everyone", "here"].map((name) => ({ id: name, name }));

const fold = (text: string): string => text.normalize("NFC").toLowerCase().replaceAll("ς", "σ");

export const isCrowd = (name: string): boolean => CROWDS.some((crowd) => crowd.name === fold(name));

const endsWord = (rest: string): boolean => !WORD_GOES_ON.test(rest);

/** Finds the ids whose whole name appears at a given index of a text, in any letter case. */
class Names {
  private readonly idsByName = new Map<string, string[]>();
  private readonly lengths: number[];

  constructor(candidates: Iterable<Named>) {
    for (const { id, name } of candidates) {
      if (!name) continue;
      const folded = fold(name);
      const ids = this.idsByName.get(folded);
      if (ids) ids.push(id);
      else this.idsByName.set(folded, [id]);
    }
    // Longest first: "@Ann Lee" means Ann Lee, and not Ann as well.
    this.lengths = [...new Set(Array.from(this.idsByName.keys(), ({ length }) => length))].sort(
      (a, b) => b - a,
    );
  }

  at(
    text: string,
    start: number,
    endsBefore = (rest: string): boolean => !NAME_GOES_ON.test(rest),
  ): string[] {
    // Folding can shorten text, by composing accents.
    const folded = fold(text.slice(start, start + 3 * (this.lengths[0] ?? 0) + 32));
    for (const length of this.lengths) {
      const ids = length <= folded.length ? this.idsByName.get(folded.slice(0, length)) : undefined;
      if (ids && endsBefore(folded.slice(length))) return ids;
    }
    return [];
  }
}

function breakAfter(text: string, marks: readonly RegExpExecArray[]): string {
  const ends = marks.map(({ index, 0: mark }) => index + mark.length);
  return [0, ...ends].map((start, place) => text.slice(start, ends[place])).join(ZERO_WIDTH_SPACE);
}

/**
 * Text in which `@name` pings nobody and reads the same: a zero-width space follows each such `@`.
 * Links, code and addresses are left alone.
 */
export function inertMentions(text: string): string {
  return breakAfter(text, matchesInProse(text, MENTION_MARK));
}

function withMentions(text: string, mentions: readonly Named[], inert: (text: string) => string): string {
  return [...mentions.map(({ name, id }) => `@${inertMentions(name ?? id)}`), inert(text)].join(" ");
}

/** For worlds that mention by `@name`: the real mentions in front, and any in the text made inert. */
export function composeMentions(text: string, mentions: readonly Named[]): string {
  return withMentions(text, mentions, inertMentions);
}

/**
 * `composeMentions` for a world in which you know everyone who can be pinged. Only their names and
 * words such as `@everyone` are made inert, so `@types/node` stays as it is.
 */
export function composeMentionsAmong(
  text: string,
  mentions: readonly Named[],
  people: Iterable<Named>,
): string {
  return withMentions(text, mentions, () => {
    const marks = matchesInProse(text, MENTION_MARK);
    if (marks.length === 0) return text;
    const names = new Names([...people, ...CROWDS]);
    return breakAfter(
      text,
      marks.filter(({ index }) => names.at(text, index + 1).length > 0),
    );
  });
}

/** The matches of `start`, outside links and code, at which a name begins, each with the ids that have that name. */
function namesInProse(
  text: string,
  start: RegExp,
  names: Names,
  ends: (rest: string) => boolean,
): (RegExpExecArray & { ids: string[] })[] {
  const named = [...text.matchAll(start)].flatMap((match) => {
    const ids = names.at(text, match.index, ends);
    return ids.length > 0 ? [Object.assign(match, { ids })] : [];
  });
  return inProse(text, named);
}

/**
 * For worlds in which a bare name pings: puts a zero-width space after the first letter of each of these people's
 * names.
 */
export function inertNames(text: string, people: Iterable<Named>): string {
  const names = new Names(people);
  return breakAfter(text, namesInProse(text, WORD_START, names, endsWord));
}

/**
 * For worlds in which a bare name pings: the ids of the candidates whose name is a word of the text, outside links
 * and code.
 */
export function findNames(text: string, candidates: Iterable<Named>): string[] {
  const names = new Names(candidates);
  return [...new Set(namesInProse(text, WORD_START, names, endsWord).flatMap(({ ids }) => ids))];
}

/** The ids of the candidates whose whole name follows an `@`, in any case, outside links and code. */
export function findMentions(text: string, candidates: Iterable<Named>): string[] {
  const marks = matchesInProse(text, MENTION_MARK);
  if (marks.length === 0) return [];
  const names = new Names(candidates);
  return [...new Set(marks.flatMap(({ index }) => names.at(text, index + 1)))];
}

/**
 * The ids of the candidates whom the text mentions, or whose name opens a line and is followed by a comma or colon.
 * Mentions are not read from `plain`: the adapter has already resolved the world's markup, and matching its names
 * again could pick someone else with the same name.
 */
export function findAddressed({ text, plain = text }: Words, candidates: readonly Named[]): string[] {
  const names = new Names(candidates);
  const calls = namesInProse(plain, LINE_START, names, (rest) => CALL_MARK.test(rest));
  const called = calls.flatMap(({ ids }) => ids);
  return [...new Set([...called, ...findMentions(stripFormatting(text), candidates)])];
}

/** A quick test that rules out most text in which `findAddressed` would find nobody. */
export const mayAddress = (text: string): boolean => /[@＠,:，：、،]/.test(text);
