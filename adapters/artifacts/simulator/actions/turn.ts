import { z } from "zod";
import type { Hero } from "../hero.js";
import type { Realm } from "../realm.js";
import { type Json, refuse, type Stack } from "../types.js";

export interface Turn {
  realm: Realm;
  hero: Hero;
  body: unknown;
  /** The last path segment. */
  id: string;
}

export interface Outcome {
  reason: string;
  seconds?: number;
  data: Json;
  /** The characters that fought. The reply lists them as `characters`, and each gets the cooldown. */
  party?: Hero[];
}

export type Rules = Record<string, (turn: Turn) => Outcome>;

export const Count = z.int().min(1);
export const OneStack = z.object({ code: z.string(), quantity: Count });
export const Stacks = z.array(OneStack).min(1).max(20);

export function bodyOf<T>({ body }: Turn, schema: z.ZodType<T>): T {
  const parsed = schema.safeParse(body);
  return parsed.success ? parsed.data : refuse(422, "Invalid payload.");
}

/** The game refuses an item that does not exist before it looks at who has it. */
export function requireKnown({ realm }: Turn, stacks: Stack[]): void {
  for (const { code } of stacks) realm.item(code);
}

/** The code of what the character stands on, which must be of this type. */
export function standingOn({ realm, hero }: Turn, type: string): string {
  const { content } = realm.tile(hero.at).interactions;
  return content?.type === type ? content.code : refuse(598, `No ${type} on this map.`);
}

/** Another character of the same account on the same tile. */
export function companion({ realm, hero }: Turn, name: string): Hero {
  const other = realm.hero(name);
  if (!other || other === hero || other.account !== hero.account) refuse(498, "Character not found.");
  return other.at.map_id === hero.at.map_id ? other : refuse(598, "That character is not on this map.");
}
