import { z } from "zod";
import type { AgentRecord } from "../agents/agents.js";
import type { Duty } from "../cluster/duties.js";
import type { Feed } from "../events/feed.js";
import type { Page } from "../model/fields.js";
import { isRecord } from "../model/input.js";
import type { Access, HeaderReader } from "./caller.js";
import type { Core } from "./core.js";

type PathParams<Path extends string> = Path extends `${string}{${infer Name}}${infer Rest}`
  ? Record<Name, string> & PathParams<Rest>
  : unknown;

export interface Call<
  Params = Record<string, string>,
  Query = unknown,
  Body = unknown,
  Who = AgentRecord | undefined,
> {
  core: Core;
  agent: Who;
  params: Params;
  query: Query;
  body: Body;
  header: HeaderReader;
  /** Aborts when the caller disconnects, its key or grants change, or the gateway stops. Created on first use. */
  signal(): AbortSignal;
  /** Another node sent the call here. */
  forwarded?: boolean;
}

export interface StreamReply {
  feed: Feed;
  /** Whether the reader has asked for `feed.bookmark` messages. */
  bookmarks: boolean;
  /** For a reader with a ticket: returns the ticket renewal to append to each server-sent event's id. */
  renewal: (() => string) | undefined;
}

export type Reply =
  | { json: unknown; status?: number }
  | { text: string; type?: string; cacheControl?: string }
  | StreamReply
  | { status: 204 };

type RequiredDuty = Duty | undefined | Promise<Duty | undefined>;

interface Definition<Path extends string, Query, Body, A extends Access, Who> {
  name: string;
  method: "GET" | "POST" | "PATCH" | "DELETE";
  path: Path;
  summary: string;
  access: A;
  query?: z.ZodType<Query>;
  body?: z.ZodType<Body>;
  /** Request headers that it reads, each with a description. */
  headers?: Record<string, string>;
  /** What a success looks like, by status. */
  replies: Record<number, { description: string; json?: z.ZodType; textType?: string }>;
  /** Body fields that grant rights, in which a blank must not be taken for an absent field. */
  grants?: readonly string[];
  /** Whether the operation answers only WebSocket upgrades. */
  socket?: boolean;
  /** The duty whose owner must run this call. Without one, the node that received the call runs it. */
  duty?(call: NoInfer<Call<PathParams<Path>, Query, Body, Who>>): RequiredDuty;
  run(call: Call<PathParams<Path>, Query, Body, Who>): Reply | Promise<Reply>;
}

/** One row of the table from which the routes and their description are made. */
export interface Operation extends Omit<Definition<string, unknown, unknown, Access, never>, "run" | "duty"> {
  duty?(call: Call): RequiredDuty;
  run(call: Call): Reply | Promise<Reply>;
}

/** Declares an operation, typing its call from its path, schemas and access. */
export function operation<Path extends string, A extends Access, Query = unknown, Body = unknown>(
  definition: Definition<Path, Query, Body, A, A extends "agent" ? AgentRecord : AgentRecord | undefined>,
): Operation {
  // The transport fills every path parameter, parses with these schemas and enforces `access`.
  return definition as unknown as Operation;
}

export const isStream = ({ socket, replies }: Operation): boolean =>
  socket === true || replies[200]?.textType === "text/event-stream";

/** Whether a call is a stream or may wait, and so takes one of its key's slots in the rate limiter. */
export function staysOpen(operation: Operation, query: unknown, body: unknown): boolean {
  const waits = (input: unknown): boolean => isRecord(input) && Number(input.wait) > 0;
  // A free-form body is a world's own, where "wait" may mean anything.
  return isStream(operation) || waits(query) || (operation.body instanceof z.ZodObject && waits(body));
}

export function operationNamed(operations: readonly Operation[], name: string): Operation {
  const found = operations.find((candidate) => candidate.name === name);
  if (!found) throw new TypeError(`There is no operation "${name}"`);
  return found;
}

/** The fields of a query or a body. A free-form body has none of its own. */
export function fieldsOf(schema: z.ZodType | undefined): Record<string, z.ZodType> {
  return schema instanceof z.ZodObject ? schema.shape : {};
}

export const FormatQuery = z.strictObject({
  format: z.enum(["json", "text"]).default("json").describe("`text` is worded for a model"),
});

export const NoFields = z.strictObject({});

export function listOf(plural: string, item: z.ZodType): z.ZodType {
  return z.object({
    [plural]: z.array(item),
    next: z.string().optional().describe("The next page's cursor"),
  });
}

export function listReply(plural: string, { items, next }: Page<unknown>): Reply {
  return { json: { [plural]: items, next } };
}
