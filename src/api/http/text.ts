import { z } from "zod";
import { isRecord } from "../../model/input.js";
import type { Call, Operation } from "../operation.js";
import { problemHeaders, problemOf } from "../problem.js";
import { PRESENTERS, type Presenter } from "../text/index.js";
import type { TextResult } from "../text/result.js";

export const TEXT_HEADERS = {
  "content-type": "text/plain; charset=utf-8",
  "x-content-type-options": "nosniff",
};

const presenters: Record<string, Presenter | undefined> = PRESENTERS;

/** The presenter for a request with `format=text`. `look` writes its own text, and its errors are problems. */
export function presenterFor({ name }: Operation, format: string | undefined): Presenter | undefined {
  return format === "text" && name !== "look" ? presenters[name] : undefined;
}

export function present(
  presenter: Presenter,
  operation: Operation,
  { params, query, body, ...caller }: Call,
): Promise<TextResult> {
  const own = operation.body instanceof z.ZodObject ? body : { input: body };
  const fields = { ...(isRecord(own) && own), ...(isRecord(query) && query), ...params };
  return presenter(
    { ...caller, transport: "rest", textOnly: true, report: undefined },
    fields,
    operation.name,
  );
}

/** Makes a plain-text response, with the status that the JSON reply would have had. */
export function textResponse({ lines, error, status }: TextResult): Response {
  const problem = status === undefined && error ? problemOf(error) : undefined;
  return new Response(`${lines.join("\n")}\n`, {
    status: problem?.status ?? status ?? 200,
    headers: { ...(problem && problemHeaders(problem)), ...TEXT_HEADERS },
  });
}
