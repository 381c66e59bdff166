import type { Speech } from "../../model/event.js";
import type { Avatar } from "../../model/world.js";

const NAME = String.raw`[\p{L}\p{N}][\p{L}\p{N}_-]{0,31}`;
const WHOLE_NAME = new RegExp(`^${NAME}$`, "u");
const SLASH = new RegExp(String.raw`^/(${NAME})(?:\s(.*))?$`, "su");
const INLINE = new RegExp(String.raw`\{bot:(${NAME})(?:\s([^{}]*))?\}`, "gu");
/** One speech must not set off a flood. */
const MAX_INLINE = 5;

type Self = Pick<Avatar, "entity" | "name">;

export interface Trigger {
  name: string;
  args: string;
}

export const isCommandName = (name: string): boolean => WHOLE_NAME.test(name);

const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, String.raw`\$&`);

/** The text after the mentions that it starts with, in any world's syntax. */
export function afterMentions(text: string, self: Self): string {
  const own = `(?:${literal(self.name)}|${literal(self.entity)})`;
  const forms = [
    String.raw`@\*\*[^\n]{1,200}?\*\*`,
    "<@[^>]{1,200}>",
    String.raw`@${own}(?=[\s:,]|$)`,
    String.raw`${own}(?=[:,]|\s+/)`,
    // Someone else's name may have spaces, and then only the next mention shows where it ends.
    String.raw`@[^@/\n]{1,100}(?=\s@)`,
    String.raw`@\S+`,
  ];
  return text.trim().replace(new RegExp(String.raw`^(?:(?:${forms.join("|")})[\s:,]*)+`, "iu"), "");
}

/** The commands that a speech asks for. An unknown `{bot:…}` is left to whichever bot knows it. */
export function triggersIn(speech: Speech, self: Self, isKnown: (name: string) => boolean): Trigger[] {
  const trigger = ([, name = "", args = ""]: RegExpMatchArray): Trigger => ({
    name: name.toLowerCase(),
    args: args.trim(),
  });
  const isAddressed = speech.direct || speech.mentions.includes(self.entity);
  const slash = isAddressed && SLASH.exec(afterMentions(speech.text, self));
  if (slash) return [trigger(slash)];
  return [...speech.text.matchAll(INLINE)]
    .map(trigger)
    .filter(({ name }) => isKnown(name))
    .slice(0, MAX_INLINE);
}
