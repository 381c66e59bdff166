import { expect, test } from "vitest";
import { runDoctor } from "../../../test/doctor/support.js";
import { closing, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startMeshSimulator } from "../simulator/index.js";

/** Resolves to what the doctor says of the account, which is the only step that may have trouble. */
async function probe(settings, options = {}) {
  const entry = { adapter: "mesh", ...settings };
  const { findings, troubles } = await runDoctor({ adapter, entry }, options);
  expect(troubles.filter(({ step }) => step !== "account")).toEqual([]);
  const { verdict, detail } = findings.find(({ step }) => step === "account");
  return `${verdict}: ${detail}`;
}

test.each(["go", "node"])("the doctor tries a token on the %s server with reads alone", async (dialect) => {
  const sim = closing(await startMeshSimulator({ dialect }));
  sim.say(sim.addPerson("Ann"), "Hello");
  const bot = sim.world.addMember("Scout", "agent");
  const withToken = (token) => probe({ url: sim.url, accounts: { scout: { token } } });

  expect(await withToken(bot.token)).toBe(
    "ok: scout: The token works, and shows 2 room(s) and 2 participant(s).",
  );
  expect(await withToken("not-a-token")).toMatch(/^failed: .*401/);
  expect(await probe({ url: sim.url })).toMatch(dialect === "go" ? /would create a bot/ : /"parentId"/);
  expect(sim.server.requests.filter(({ method, path }) => method !== "GET" || path.endsWith("/ws"))).toEqual(
    [],
  );
  expect([sim.frames, sim.world.members.size, bot.online]).toEqual([[], 2, false]);
});

test("the doctor tries an agent's stored token, and does not replace one that has stopped working", async () => {
  const sim = closing(await startMeshSimulator());
  const gateway = await testGateway([adapter], { worlds: { w: { adapter: "mesh", url: sim.url } } });
  const scout = await gateway.agent("scout");
  const { entity } = (await scout.act("w", "join")).result;
  await scout.act("w", "leave");
  const options = { agent: "scout", config: { data: gateway.dataDir } };

  expect(await probe({ url: sim.url }, options)).toMatch(/^ok: scout: The token works/);
  sim.world.members.get(entity.id).token = "another";
  expect(await probe({ url: sim.url }, options)).toMatch(/^ok: scout: The stored token no longer works/);
  expect(sim.world.members.size).toBe(1);
});
