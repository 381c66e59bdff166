import { readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { BUNDLED } from "../../adapters/index.js";
import { createProgram } from "../../src/cli/program.js";
import { ConfigFile, WorldEntry } from "../../src/config/schema.js";
import { BridgeEntry } from "../../src/model/bridge.js";
import { overHttp } from "../mcp/support.js";
import { ROOT } from "../support/cli.js";
import { testGateway } from "../support/gateway.js";

async function exportsOf(built) {
  const file = join(ROOT, built.replace("dist/", "").replace(/\.js$/, ".ts"));
  const source = readFileSync(file, "utf8");
  const lists = [...source.matchAll(/^export (?:type )?\{([^}]*)\}/gm)];
  if (lists.length !== source.match(/^export /gm).length)
    throw new Error(`${file} must export by lists of names`);
  const names = lists.flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g));
  const values = Object.keys(await import(file)).sort();
  return { values, types: names.filter((name) => !values.includes(name)).sort() };
}

function commandsUnder(command, path) {
  const choice = ({ argChoices }) => (argChoices ? { enum: argChoices } : {});
  const inputs = [
    ...command.registeredArguments.map((argument, place) => ({
      name: `argument ${place + 1}`,
      required: argument.required,
      schema: { ...choice(argument), ...(argument.variadic ? {} : { maxItems: 1 }) },
    })),
    ...command.options.flatMap((option) =>
      [option.short, option.long, option.envVar].filter(Boolean).map((name) => ({
        name,
        required: option.mandatory,
        schema: { type: option.isBoolean() ? "boolean" : "string", ...choice(option) },
      })),
    ),
  ];
  const below = command.commands.flatMap((child) =>
    [child.name(), ...child.aliases()].map((name) => commandsUnder(child, `${path} ${name}`)),
  );
  return Object.assign({ [path]: inputs }, ...below);
}

/** How to read each public surface from the source as it is now. */
export const SURFACES = {
  async openapi() {
    const { admin } = await testGateway([], {});
    // The address differs from run to run.
    return { ...(await admin.get("/openapi.json")), servers: undefined };
  },

  async mcp() {
    const gateway = await testGateway([], {});
    const { client } = await overHttp(gateway, await gateway.agent("scout"));
    return (await client.listTools()).tools;
  },

  async exports() {
    const entries = {};
    for (const [path, target] of Object.entries(
      JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).exports,
    )) {
      entries[`worldgate${path.slice(1)}`] = target.default
        ? await exportsOf(target.default)
        : { values: [], types: [] };
    }
    return entries;
  },

  async config() {
    const schemas = { file: ConfigFile, world: WorldEntry, bridge: BridgeEntry };
    for (const [name, { load }] of Object.entries(BUNDLED)) {
      const { settings, account, options } = (await load()).default;
      const parts = Object.entries({ settings, account, options }).filter(([, schema]) => schema);
      schemas[name] = z.object(Object.fromEntries(parts));
    }
    return Object.fromEntries(
      Object.entries(schemas).map(([name, schema]) => [name, z.toJSONSchema(schema, { io: "input" })]),
    );
  },

  async cli() {
    const program = createProgram();
    return commandsUnder(program, program.name());
  },
};
