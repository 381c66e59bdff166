import { z } from "zod";
import type { Speech } from "./event.js";
import { DisplayName, Ref, Slug } from "./fields.js";
import { Filter } from "./filter.js";

// No agent's id can hold a colon.
const BRIDGE_AGENT_PREFIX = "bridge:";

export const isBridgeAgent = (agent: string | undefined): boolean =>
  agent?.startsWith(BRIDGE_AGENT_PREFIX) ?? false;

export const bridgeIdOf = (agent: string): string => agent.split(":")[1] ?? agent;

/** What a bridge puts before each line that it repeats. */
export const labelOf = (name: string, world: string): string => `[${name} @ ${world}] `;

const LABEL = /^\[[^\]\n]+ @ [\w.\u200b-]+\] /;

export const startsWithLabel = (text: string): boolean => LABEL.test(text);

/** What was said, for a reader: without the world's markup, and without a bridge's labels. */
export function wordsOf({ text, plain = text, relayed }: Pick<Speech, "text" | "plain" | "relayed">): string {
  if (!relayed) return plain;
  return plain
    .split("\n")
    .map((line) => line.replace(LABEL, ""))
    .join("\n");
}

const EndEntry = z.strictObject({
  world: Slug,
  area: Ref.optional(),
  channel: Ref.optional(),
  name: DisplayName.default("Bridge"),
  account: z.unknown().optional(),
});

export const BridgeEntry = z.strictObject({
  ends: z.array(EndEntry).min(2).max(16),
  filter: Filter.default({}),
});

/** One side of a bridge. `agent` is the name under which the bridge has its avatar there. */
export type BridgeEnd = z.infer<typeof EndEntry> & { agent: string };

export interface BridgeSpec {
  id: string;
  ends: BridgeEnd[];
  filter: Filter;
}

/** Gives each end an agent id. Only ends in the same world are numbered, so reordering worlds changes no id. */
export function toBridgeSpec(id: string, { ends, filter }: z.infer<typeof BridgeEntry>): BridgeSpec {
  const named = ends.map((end, place) => {
    const earlier = ends.slice(0, place).filter(({ world }) => world === end.world).length;
    return { ...end, agent: `${BRIDGE_AGENT_PREFIX}${id}${earlier === 0 ? "" : `:${earlier + 1}`}` };
  });
  return { id, ends: named, filter };
}
