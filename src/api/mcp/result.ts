import type { CallToolResult } from "@modelcontextprotocol/server";
import { z } from "zod";
import type { TextResult } from "../text/result.js";

/** What a tool's result holds: text alone, or structured content as well. */
export const Results = z.enum(["structured", "text"]);
export type Results = z.infer<typeof Results>;

export function toolResult({ lines, fields, error }: TextResult, results: Results): CallToolResult {
  const text = lines.join("\n");
  return {
    content: [{ type: "text", text }],
    // Some clients show a model nothing but the structured content, if there is any.
    ...(results === "structured" && { structuredContent: { ...fields, text } }),
    ...(error && { isError: true }),
  };
}
