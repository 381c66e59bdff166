import type { Area, Entity } from "../../model/entity.js";
import type { Look } from "../../model/verbs.js";
import type { World } from "../../model/world.js";
import { fitting } from "../../worlds/look/fit.js";
import { describeEntity, describePosition } from "../../worlds/look/phrases.js";
import { describeValue, quote, word } from "../../worlds/look/quote.js";
import { describeInFull } from "../../worlds/look/text.js";
import { cutPage, type Listing, listing } from "./lists.js";
import { RESULT_BYTES, type TextResult } from "./result.js";
import { type Fields, runOperation, type TextCall } from "./text-call.js";

const AREAS_NAMED = 8;
const WIDE_LOOK_BYTES = 4 * RESULT_BYTES;
const MORE_TO_SEE = "To see others, call look with a larger limit, or with one kind or type.";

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

export async function listWorlds(call: TextCall, fields: Fields): Promise<TextResult> {
  const page = await runOperation<Listing<"worlds", World>>(call, "worlds", fields);
  const brief = page.worlds.map((world) => ({ ...world, areas: world.areas.slice(0, AREAS_NAMED) }));
  const { items, next, more } = await cutPage(call, "worlds", fields, { items: brief, next: page.next });
  const lines = items.length > 0 ? items.map(describeWorld) : ["No world is open to you. Ask the host."];
  return { lines: [...lines, ...more], fields: { worlds: items, next } };
}

export async function getWorld(call: TextCall, fields: Fields): Promise<TextResult> {
  return { lines: [describeWorld(await runOperation<World>(call, "getWorld", fields))] };
}

export const listAreas = listing<Area>("areas", ({ id, name, description, links = [] }) =>
  [
    `${word(id)}${name === undefined || name === id ? "" : ` ${quote(name)}`}`,
    ...(description ? [quote(description)] : []),
    ...(links.length > 0 ? [`leads to ${links.map((link) => word(link)).join(", ")}`] : []),
  ].join("; "),
);

export const listEntities = listing<Entity>(
  "entities",
  (entity) => `${describeEntity(entity)}${entity.position ? ` ${describePosition(entity.position)}` : ""}`,
);

export async function getEntity(call: TextCall, fields: Fields): Promise<TextResult> {
  return { lines: describeInFull(undefined, await runOperation<Entity>(call, "getEntity", fields)) };
}

async function structuredLook(call: TextCall, fields: Fields): Promise<object> {
  const whole = await runOperation<Look>(call, "look", { ...fields, format: "json" });
  const entities = fields.entity ? whole.entities : fitting(whole.entities, WIDE_LOOK_BYTES);
  const speech = fitting(whole.speech.toReversed(), RESULT_BYTES).reverse();
  return { ...whole, entities, speech, advice: entities.length < whole.total ? MORE_TO_SEE : undefined };
}

export async function look(call: TextCall, fields: Fields): Promise<TextResult> {
  const picture = call.textOnly && fields.format !== "json" ? undefined : await structuredLook(call, fields);
  if (fields.format === "json") return { lines: [describeValue(picture)], fields: picture };

  const text = await runOperation<string>(call, "look", fields);
  // Drop the cursor line, since no MCP tool accepts an event cursor.
  const lines = text.replace(/\nCursor: \S+\n$/, "").split("\n");
  const shown = fitting(lines, WIDE_LOOK_BYTES);
  const cut = shown.length < lines.length || lines.some((line) => /^\w+ \(\d+ of \d+\):$/.test(line));
  return { lines: [...shown, ...(cut ? [MORE_TO_SEE] : [])], fields: picture };
}
