import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/cli.js";
import { breaks } from "./breaks.js";
import { holdToSnapshot, readSnapshot } from "./snapshots.js";

const named = (list, name) => list.find((item) => (item.name ?? item) === name);
const drop = (list, name) => list.splice(list.indexOf(named(list, name)), 1);
const set = Object.assign;
const creating = (api) => api.paths["/v1/agents"].post;
const agentInput = (api) => creating(api).requestBody.content["application/json"].schema;
const lookQuery = (api) => api.paths["/v1/worlds/{world}/look"].get.parameters;
const entity = (api) => api.components.schemas.Entity;
const eventKinds = (api) => api.components.schemas.Event.oneOf ?? api.components.schemas.Event.anyOf;
const speaking = (tools) => named(tools, "speak").inputSchema;
const mesh = (config) => config.mesh.properties;

function afterChange(kind, change) {
  const changed = readSnapshot(kind);
  change(changed);
  return breaks(kind, readSnapshot(kind), changed);
}

test.each([
  ["openapi", "POST /v1/agents is gone", (api) => delete api.paths["/v1/agents"].post],
  ["openapi", "output.201 is gone", (api) => delete creating(api).responses[201]],
  ["openapi", 'can no longer be "createAgent"', (api) => set(creating(api), { operationId: "add" })],
  ["openapi", "query:radius is gone", (api) => drop(lookQuery(api), "radius")],
  [
    "openapi",
    "query:radius is newly required",
    (api) => set(named(lookQuery(api), "radius"), { required: true }),
  ],
  [
    "openapi",
    'format can no longer be "text"',
    (api) => drop(named(lookQuery(api), "format").schema.enum, "text"),
  ],
  ["openapi", "json.name is gone", (api) => delete agentInput(api).properties.name],
  ["openapi", "json.email is newly required", (api) => agentInput(api).required.push("email")],
  ["openapi", "name has a lower maxLength", (api) => set(agentInput(api).properties.name, { maxLength: 9 })],
  ["openapi", "name has a higher minLength", (api) => set(agentInput(api).properties.name, { minLength: 9 })],
  [
    "openapi",
    "worlds[] has another pattern",
    (api) => set(agentInput(api).properties.worlds.items, { pattern: "a" }),
  ],
  ["openapi", "entities[].name is gone", (api) => delete entity(api).properties.name],
  ["openapi", "seenAt may now be absent", (api) => drop(entity(api).required, "seenAt")],
  ["openapi", "id can no longer be any string", (api) => set(entity(api).properties.id, { type: "number" })],
  ["openapi", 'kind can no longer be "npc"', (api) => drop(entity(api).properties.kind.enum, "npc")],
  ["openapi", "schema Event output.type can no longer be", (api) => eventKinds(api).shift()],
  ["mcp", "speak is gone", (tools) => drop(tools, "speak")],
  ["mcp", "speak input.to is gone", (tools) => delete speaking(tools).properties.to],
  [
    "mcp",
    "area can no longer be any string",
    (tools) => set(speaking(tools).properties.area, { enum: ["main"] }),
  ],
  ["exports", "worldgate/client is gone", (entries) => delete entries["worldgate/client"]],
  ["exports", "value poll is gone", (entries) => drop(entries["worldgate/adapter"].values, "poll")],
  ["exports", "name Driver is gone", (entries) => drop(entries["worldgate/adapter"].types, "Driver")],
  ["config", "retention.days is gone", (config) => delete config.file.properties.retention.properties.days],
  ["config", "mesh is gone", (config) => delete config.mesh],
  ["config", "account.token is gone", (config) => delete mesh(config).account.properties.token],
  [
    "config",
    "settings.parentId is newly required",
    (config) => mesh(config).settings.required.push("parentId"),
  ],
  ["cli", "worldgate agents create is gone", (cli) => delete cli["worldgate agents create"]],
  ["cli", "--port is gone", (cli) => drop(cli["worldgate serve"], "--port")],
  [
    "cli",
    "argument 2 is newly required",
    (cli) => set(named(cli["worldgate move"], "argument 2"), { required: true }),
  ],
])("%s: catches that %s", (kind, expected, change) => {
  expect(afterChange(kind, change)).toContainEqual(expect.stringContaining(expected));
});

test.each([
  ["openapi", "a route", (api) => set(api.paths, { "/v1/guests": api.paths["/v1/agents"] })],
  ["openapi", "an optional parameter", (api) => lookQuery(api).push({ name: "depth", in: "query" })],
  ["openapi", "an enum value", (api) => entity(api).properties.kind.enum.push("ghost")],
  ["openapi", "an output that is always there", (api) => entity(api).required.push("name")],
  ["openapi", "an input made optional", (api) => drop(agentInput(api).required, "id")],
  ["openapi", "a wider bound", (api) => delete agentInput(api).properties.name.maxLength],
  ["mcp", "an optional input", (tools) => set(speaking(tools).properties, { loud: { type: "boolean" } })],
  ["exports", "an export", (entries) => entries["worldgate/client"].values.push("connect")],
  ["config", "an adapter", (config) => set(config, { irc: config.mesh })],
  ["cli", "a flag", (cli) => cli["worldgate serve"].push({ name: "--quiet" })],
])("%s: allows %s", (kind, _what, change) => {
  expect(afterChange(kind, change)).toEqual([]);
});

test("a refresh records an addition, and refuses to drop anything", () => {
  const folder = temporaryFolder();
  const file = join(folder, "cli.json");
  writeFileSync(file, '{"old": []}');
  const grown = { old: [], added: [] };
  holdToSnapshot("cli", grown, { refresh: false, folder });
  expect(readFileSync(file, "utf8")).toBe('{"old": []}');
  holdToSnapshot("cli", grown, { refresh: true, folder });
  expect(() => holdToSnapshot("cli", { added: [] }, { refresh: true, folder })).toThrow("old is gone");
  expect(readSnapshot("cli", folder)).toEqual(grown);
});
