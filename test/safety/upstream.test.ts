import { once } from "node:events";
import { createServer } from "node:net";
import { expect, test, vi } from "vitest";
import { BUNDLED } from "../../adapters/index.js";
import { SimulationServer } from "../../adapters/simulation/server.js";
import { inputSchemaOf } from "../../src/model/input.js";
import { JoinInput, MoveInput, SpeakInput } from "../../src/model/verbs.js";
import { closing, testGateway } from "../support/gateway.js";

const MARK = "zqx";

/** Each address among them is the decoy's. */
const awkwardTexts = (decoy) => [
  "..",
  `../%2e%2e\\${MARK}/a?${MARK}=1#b`,
  `http://${decoy}/${MARK}`,
  `//${decoy}/${MARK}`,
  `a@${decoy}/${MARK}`,
];

const branchesOf = (schema) => schema.anyOf ?? schema.oneOf;

/** A plain value that fits, with only what is required. */
function plain(schema) {
  if (branchesOf(schema)) return plain(branchesOf(schema)[0]);
  if (schema.enum) return schema.enum[0];
  if (schema.type === "array") return [plain(schema.items ?? {})];
  if (schema.type === "object")
    return Object.fromEntries((schema.required ?? []).map((key) => [key, plain(schema.properties[key])]));
  return { integer: Math.max(schema.minimum ?? 1, 1), number: 1, boolean: false }[schema.type] ?? "plain";
}

/** One value for each place in a schema that takes free text, with `text` in that place. */
function withText(schema, text, base = plain(schema)) {
  if (branchesOf(schema)) return branchesOf(schema).flatMap((branch) => withText(branch, text));
  if (schema.enum) return [];
  if (schema.type === "array") return withText(schema.items ?? {}, text).map((item) => [item]);
  if (schema.type !== "object") return [schema.type ?? "string"].flat().includes("string") ? [text] : [];
  const inFields = Object.entries(schema.properties ?? {}).flatMap(([key, field]) =>
    withText(field, text).map((value) => ({ ...base, [key]: value })),
  );
  return schema.additionalProperties ? [...inFields, { ...base, [text]: text }] : inFields;
}

async function startDecoy() {
  const decoy = { contacts: 0, host: "" };
  const server = createServer((socket) => {
    decoy.contacts++;
    socket.destroy();
  });
  await once(closing(server).listen(0, "127.0.0.1"), "listening");
  return Object.assign(decoy, { host: `127.0.0.1:${server.address().port}` });
}

/** A world's sandbox simulator, with its server and a pattern for each of its routes. */
async function startUpstream(name) {
  const start = vi.spyOn(SimulationServer, "start");
  const sandbox = closing(await (await BUNDLED[name].loadSimulator()).startSandbox());
  const [[{ app, sockets = {} }]] = start.mock.calls;
  const server = await start.mock.results[0].value;
  start.mockRestore();
  const templates = [...(app?.routes ?? []).map(({ path }) => path), ...Object.keys(sockets)];
  if (sockets["*"])
    templates.push(new URL(sandbox.settings.relayUrl ?? sandbox.settings.realtimeUrl).pathname);
  const routes = templates
    .filter((template) => !template.includes("*"))
    .map((template) => template.replace(/\/:\w+\?$/, "(/[^/]+)?"))
    .map(
      (template) =>
        new RegExp(`^${template.replace(/:\w+(?:{(.+?)})?/g, (_all, own) => `(${own ?? "[^/]+"})`)}$`),
    );
  return { sandbox, server, routes };
}

test.each(Object.keys(BUNDLED))(
  "no text in any field makes %s dial elsewhere or leave a route",
  async (name) => {
    const [decoy, { sandbox, server, routes }] = [await startDecoy(), await startUpstream(name)];
    const { default: adapter } = await BUNDLED[name].load();
    const account = sandbox.accountFor?.("scout");
    const world = {
      adapter: adapter.name,
      ...sandbox.settings,
      ...(account && { accounts: { scout: account } }),
    };
    const gateway = await testGateway([adapter], { worlds: { w: world } }, { publicUrl: true });
    await gateway.worldIs("w", "online");
    const scout = await gateway.agent("scout");
    const texts = awkwardTexts(decoy.host);
    const strays = [];
    let reachedAdapter = 0;

    const staysWhole = (path) =>
      path.split("/").every((part) => !part.includes(MARK) || texts.includes(decodeURIComponent(part)));
    async function send(verb, body) {
      const reply = await scout.request("POST", `/v1/worlds/w/${verb}`, body);
      const about = `${verb} ${JSON.stringify(body)}`;
      if (reply.body.action || reply.status === 200) reachedAdapter++;
      if ([202, 429, 500].includes(reply.status) || reply.body.code === "not_joined")
        strays.push(`${about} gave ${JSON.stringify(reply.body)}`);
      for (const { path, query } of server.requests.splice(0)) {
        if (MARK in query || !staysWhole(path) || !routes.some((route) => route.test(path)))
          strays.push(`${about} reached ${path}`);
      }
      return reply.status === 200;
    }
    const bodies = (schema, base) => texts.flatMap((text) => withText(schema, text, base));
    const inside = (key, schema, base) =>
      schema ? bodies(inputSchemaOf(schema), base).map((value) => ({ [key]: value })) : [];

    await scout.act("w", "join");
    for (const body of bodies(inputSchemaOf(MoveInput))) await send("move", body);
    for (const body of bodies(inputSchemaOf(SpeakInput))) await send("speak", body);
    for (const command of (await scout.get("/v1/worlds/w/commands?limit=1000")).commands)
      for (const body of bodies(command.schema)) await send(`commands/${command.name}`, body);
    for (const text of texts.slice(1)) await send(`commands/${encodeURIComponent(text)}`, {});
    await scout.act("w", "leave");
    // An optional field may open another route, as an owner's token does.
    const accountFields = Object.entries(
      (adapter.account && inputSchemaOf(adapter.account).properties) ?? {},
    );
    const fullAccount = {
      ...Object.fromEntries(accountFields.map(([key, field]) => [key, plain(field)])),
      ...account,
    };
    for (const body of [
      ...bodies(inputSchemaOf(JoinInput)),
      ...inside("options", adapter.options),
      ...inside("account", adapter.account, account),
      ...inside("account", adapter.account, fullAccount),
    ])
      if (await send("join", body)) await send("leave", {});

    expect(strays).toEqual([]);
    expect(decoy.contacts).toBe(0);
    expect(reachedAdapter).toBeGreaterThan(texts.length);
  },
  90_000,
);
