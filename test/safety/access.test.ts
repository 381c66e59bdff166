import { expect, test } from "vitest";
import { operations } from "../../src/api/operations/index.js";
import { startReceiver } from "../support/receiver.js";
import { joinedScriptedWorld } from "../support/scripted.js";
import { bearer, dial, LOOPBACK_WEBHOOKS } from "./support.js";

const PUBLIC = ["/healthz", "/readyz", "/openapi.json", "/llms.txt", "/SKILL.md"];
const guarded = operations.filter(({ access }) => access !== "public");
const label = ({ method, path }) => `${method} ${path}`;
const agentRoutes = (pattern) =>
  guarded.filter(({ access, path }) => access !== "admin" && pattern.test(path));

/** `scout` with one of everything that has an id, and a way to call any route about those things. */
async function furnished() {
  const { gateway, scout } = await joinedScriptedWorld();
  await gateway.restart({ worlds: { w: { adapter: "scripted" } }, ...LOOPBACK_WEBHOOKS });
  const { url } = await startReceiver();
  const webhook = await scout.post("/v1/webhooks", { url });
  const action = await scout.act("w", "speak", { text: "mine" });
  const event = await scout.event("types=action.finished");
  // By the word before the parameter.
  const ids = {
    worlds: "w",
    entities: "body-scout",
    commands: "dig",
    agents: "scout",
    actions: action.id,
    webhooks: webhook.id,
    deliveries: event.id,
    bridges: "lobby",
  };
  // The first that a route accepts is sent, so that it is not the input that gets refused.
  const bodies = [
    {},
    { text: "hi" },
    { to: { x: 1, y: 1 } },
    { id: "new" },
    { url },
    { event: event.id },
    { steps: [{ speak: { text: "hi" } }] },
  ];

  async function call(operation, headers, query = "") {
    const { method, body: schema } = operation;
    const path = operation.path.replace(/(\w+)\/{\w+}/g, (_match, word) => `${word}/${ids[word] ?? "{}"}`);
    if (path.includes("{")) throw new Error(`Add an id for ${label(operation)}`);
    const body = schema && bodies.find((each) => schema.safeParse(each).success);
    if (schema && !body) throw new Error(`Add a body for ${label(operation)}`);
    if (operation.socket) return (await dial(gateway, headers, path + query)).status;
    const response = await fetch(gateway.url + path + query, { method, headers, body: JSON.stringify(body) });
    await response.body?.cancel();
    return response.status;
  }

  async function expectAll(routes, headers, status, query = "") {
    expect(routes.length).toBeGreaterThan(0);
    const answers = [];
    for (const route of routes) answers.push(`${label(route)} ${await call(route, headers, query)}`);
    expect(answers).toEqual(routes.map((route) => `${label(route)} ${status}`));
  }
  return { gateway, scout, webhook, call, expectAll };
}

test("only the probes and the description are public", () => {
  expect(operations.filter(({ access }) => access === "public").map(({ path }) => path)).toEqual(PUBLIC);
});

test("every other route refuses no key, an unknown one, a rotated one and a deleted one", async () => {
  const { gateway, scout, expectAll } = await furnished();
  await expectAll(guarded, {}, 401);
  await expectAll(guarded, { "worldgate-agent": "scout" }, 401);
  await expectAll(guarded, bearer({ key: "wg_unknown" }), 401);
  const rotated = await gateway.admin.post("/v1/agents/scout/rotate");
  await expectAll(guarded, bearer(scout), 401);
  await gateway.admin.request("DELETE", "/v1/agents/scout");
  await gateway.agent("scout");
  await expectAll(guarded, bearer(rotated), 401);
});

test("another agent's key opens no admin route, borrows no name, and finds nothing by id", async () => {
  const { gateway, scout, webhook, call, expectAll } = await furnished();
  const rival = bearer(await gateway.agent("rival"));
  const adminOnly = guarded.filter(
    ({ access, path }) => access === "admin" || /^\/(v1\/agents|metrics)/.test(path),
  );
  await expectAll(adminOnly, rival, 403);
  await expectAll(guarded, { ...rival, "worldgate-agent": "scout" }, 403);
  const owned = agentRoutes(/^(?!\/v1\/worlds).*{/);
  await expectAll(owned, rival, 404);

  // The same calls reach those things for their owner.
  expect(await scout.get(`/v1/webhooks/${webhook.id}`)).toMatchObject({ url: webhook.url });
  for (const route of owned.filter(({ method }) => method === "GET"))
    expect(await call(route, bearer(scout)), label(route)).toBe(200);
});

test.each(["never granted", "taken away"])("no route enters a world that was %s", async (how) => {
  const { gateway, scout, expectAll } = await furnished();
  const barred = how === "taken away" ? scout : await gateway.agent("rival", { worlds: [] });
  if (barred === scout) await gateway.admin.request("PATCH", "/v1/agents/scout", { worlds: [] });
  await expectAll(agentRoutes(/{world}/), bearer(barred), 403);
  const filtered = guarded.filter(({ query }) => query?.shape?.worlds);
  await expectAll(filtered, bearer(barred), 403, "?worlds=w");
  await expectAll(agentRoutes(/actions\/{/), bearer(barred), 404);
  expect(await barred.get("/v1/worlds")).toEqual({ worlds: [] });
  expect(await barred.get("/v1/actions")).toEqual({ actions: [] });
  expect(await barred.events()).toEqual([]);
  expect((await barred.post("/v1/listen")).events).toEqual([]);
});
