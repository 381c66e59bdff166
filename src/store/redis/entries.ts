import type { Run } from "../rows.js";
import type { EventHeader, StoredEvent } from "../store.js";
import type { Argument } from "./connection.js";

type Header = [timeMs: number, type: string, world: string, agent: string | null, parties: string | null];

/** A stream entry as Redis returns it: the id, then `h`, `b` and for a run `s`, each with its value. */
export type StreamEntry = [id: string, fields: string[]];

export const idOf = (seq: number): string => `${seq}-0`;

/** Each row as the scripts take it: position, header, body, and for a run its span. */
export function rowArguments({ lasting, runs }: { lasting: StoredEvent[]; runs: Run[] }): Argument[][] {
  return [
    ...lasting.map(({ seq, timeMs, type, world, agent, parties, body }) => [
      seq,
      JSON.stringify([timeMs, type, world, agent, parties]),
      body,
      "",
    ]),
    ...runs.map(({ seq, headers, bodies, span }) => [seq, headers, bodies, span]),
  ];
}

export function toHeader(seq: number, json: string): EventHeader {
  const [timeMs, type, world, agent, parties] = JSON.parse(json) as Header;
  return { seq, timeMs, type, world, agent: agent ?? undefined, parties: parties ?? undefined };
}

export function toEvent([id, [, header = "", , body = ""]]: StreamEntry): StoredEvent {
  return Object.assign(toHeader(Number.parseInt(id, 10), header), { body });
}

export function toRun([id, [, headers = "", , bodies = "", , span]]: StreamEntry): Run {
  return { seq: Number.parseInt(id, 10), span: Number(span), headers, bodies };
}
