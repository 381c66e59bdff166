import type { CallToolResult } from "@modelcontextprotocol/server";
import type { CommandInfo, Look } from "../../model/verbs.js";
import type { World } from "../../model/world.js";
import { clipText, fitting } from "../../worlds/look/fit.js";
import { quote, word } from "../../worlds/look/quote.js";
import { type Fields, operate, type Visit } from "./operate.js";
import { describeValue, firstPage, RESULT_BYTES, toolResult } from "./result.js";

const AREAS_NAMED = 8;
const SUMMARY_BYTES = 80;
const WIDE_LOOK_BYTES = 4 * RESULT_BYTES;
const MORE_TO_SEE = "To see others, call look with a larger limit, or with one kind.";

type Listing<Name extends string, T> = Record<Name, T[]> & { next?: string };

/** As much of a page as fits, with the operation's own cursor for the rest. */
async function cutPage<T>(
  visit: Visit,
  name: string,
  fields: Fields,
  whole: { items: T[]; next: string | undefined },
): Promise<{ items: T[]; next: string | undefined; more: string[] }> {
  const items = firstPage(whole.items);
  const { next } =
    items.length === whole.items.length
      ? whole
      : await operate<{ next?: string }>(visit, name, { ...fields, limit: items.length });
  const more =
    next === undefined ? [] : [`For more, call ${name} again with cursor ${quote(next, Infinity)}.`];
  return { items, next, more };
}

function describeWorld({
  id,
  status,
  reason,
  simulated,
  capabilities,
  areas,
  totalAreas,
  limits,
}: World): string {
  const named = areas.slice(0, AREAS_NAMED).map((area) => word(area.id));
  const unnamed = totalAreas > named.length ? ` and ${totalAreas - named.length} more` : "";
  return [
    `- ${id}: ${status}${reason ? ` ${quote(reason, 300)}` : ""}${simulated ? ", simulated" : ""}`,
    ...(capabilities.length > 0 ? [`can ${capabilities.join(", ")}`] : []),
    ...(named.length > 0 ? [`areas ${named.join(", ")}${unnamed}`] : []),
    ...(limits.channels?.length ? [`channels ${limits.channels.map((name) => word(name)).join(", ")}`] : []),
  ].join("; ");
}

export async function listWorlds(visit: Visit, fields: Fields): Promise<CallToolResult> {
  const page = await operate<Listing<"worlds", World>>(visit, "worlds", fields);
  const brief = page.worlds.map((world) => ({ ...world, areas: world.areas.slice(0, AREAS_NAMED) }));
  const { items, next, more } = await cutPage(visit, "worlds", fields, { items: brief, next: page.next });
  const lines = items.length > 0 ? items.map(describeWorld) : ["No world is open to you. Ask the host."];
  return toolResult([...lines, ...more], { worlds: items, next });
}

function describeCommand({ name, description, readOnly, schema }: Partial<CommandInfo>): string {
  const input = schema ? ` Input: ${describeValue(schema)}` : "";
  return `- ${word(name ?? "")}${readOnly ? " (read-only)" : ""}: ${describeValue(description)}${input}`;
}

export async function listCommands(visit: Visit, fields: Fields): Promise<CallToolResult> {
  const { commands, next: after } = await operate<Listing<"commands", CommandInfo>>(
    visit,
    "commands",
    fields,
  );
  // Among hundreds of commands, a newcomer needs their names more than the first few schemas.
  const overview = !fields.q && firstPage(commands).length < commands.length;
  const listed: Partial<CommandInfo>[] = overview
    ? commands.map(({ name, description }) => ({ name, description: clipText(description, SUMMARY_BYTES) }))
    : commands;
  const { items, next, more } = await cutPage(visit, "commands", fields, { items: listed, next: after });
  const none = fields.q ? "No command matches. Try fewer words in q." : "This world has no commands.";
  const advice = overview ? "For a command's input, call commands with its name as q." : undefined;
  return toolResult(
    [...(items.length > 0 ? items.map(describeCommand) : [none]), ...(advice ? [advice] : []), ...more],
    { commands: items, next, advice },
  );
}

export async function look(visit: Visit, fields: Fields): Promise<CallToolResult> {
  const whole = await operate<Look>(visit, "look", { ...fields, format: "json" });
  const entities = fitting(whole.entities, WIDE_LOOK_BYTES);
  const speech = fitting(whole.speech.toReversed(), RESULT_BYTES).reverse();
  const advice = entities.length < whole.total ? MORE_TO_SEE : undefined;
  const picture = { ...whole, entities, speech, advice };
  if (fields.format === "json") return toolResult([describeValue(picture)], picture);

  const text = await operate<string>(visit, "look", fields);
  // No tool takes an event cursor.
  const lines = text.replace(/\nCursor: \S+\n$/, "").split("\n");
  const shown = fitting(lines, WIDE_LOOK_BYTES);
  const cut = shown.length < lines.length || lines.some((line) => /^\w+ \(\d+ of \d+\):$/.test(line));
  return toolResult([...shown, ...(cut ? [MORE_TO_SEE] : [])], picture);
}
