import { z } from "zod";
import { MUTATIONS } from "./mutations.js";
import { type Operation, operation, QUERIES } from "./queries.js";
import type { Fields } from "./rules.js";

export const LOGIN = z.object({ username: z.string(), password: z.string() });
export const REGISTER = z.object({
  username: z.string(),
  empire: z.enum(["solarian", "voidborn", "crimson", "nebula", "outerrim"]),
  registration_code: z.string(),
});

/** The queries, with the one that lists every command. */
export const ALL_QUERIES: Record<string, Operation<Fields>> = {
  ...QUERIES,
  "spacemolt/get_commands": operation("List every command", {}, () => ({
    actions: everything().map(([command, { summary }]) => {
      const [tool, action] = command.split("/");
      return { tool, action, description: summary, endpoint: `/api/v2/${command}` };
    }),
  })),
};

function everything(): [string, Pick<Operation<unknown>, "summary" | "input">][] {
  return Object.entries({
    ...ALL_QUERIES,
    ...MUTATIONS,
    "spacemolt_auth/login": { summary: "Log in", input: LOGIN },
    "spacemolt_auth/register": { summary: "Make a player", input: REGISTER },
    "spacemolt_auth/logout": { summary: "Log out", input: z.object({}) },
  });
}

export function openApiDocument(): Fields {
  const paths = everything().map(([command, { summary, input }]) => {
    const requestBody = {
      content: { "application/json": { schema: z.toJSONSchema(input, { io: "input" }) } },
    };
    return [`/api/v2/${command}`, { post: { summary, requestBody, "x-is-mutation": command in MUTATIONS } }];
  });
  return {
    openapi: "3.1.0",
    info: { title: "Simulated SpaceMolt", version: "2" },
    paths: Object.fromEntries(paths),
  };
}
