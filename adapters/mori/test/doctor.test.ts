import { expect, test } from "vitest";
import { runDoctor } from "../../../test/doctor/support.js";
import { closing, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startMoriSimulator } from "../simulator/index.js";
import { requestsTo } from "./support.js";

/** Resolves to what the doctor says of the account, which is the only step that may have trouble. */
async function probe(settings, options = {}) {
  const entry = { adapter: "mori", ...settings };
  const { findings, troubles } = await runDoctor({ adapter, entry }, options);
  expect(troubles.filter(({ step }) => step !== "account")).toEqual([]);
  const { verdict, detail } = findings.find(({ step }) => step === "account");
  return `${verdict}: ${detail}`;
}

async function running() {
  const sim = closing(await startMoriSimulator());
  const bot = sim.game.addBot("Scout");
  sim.game.addPlayer("Alice", { x: 6, y: 5 });
  const accounts = { scout: { bot: "scout" } };
  // Without polls, every request is one that the test has caused.
  const settings = {
    url: sim.server.url,
    password: sim.auth.password,
    accounts,
    pollMs: 600_000,
    loginIntervalMs: 0,
  };
  const gateway = await testGateway([adapter], { worlds: { w: { adapter: "mori", ...settings } } });
  await gateway.worldIs("w", "online");
  return { sim, bot, gateway, settings, options: { config: { data: gateway.dataDir } } };
}

test("the doctor reads a bot under the gateway's session, and sends no order", async () => {
  const { sim, bot, settings, options } = await running();
  const withAccounts = (accounts) => probe({ ...settings, accounts }, options);

  expect(await probe(settings, options)).toMatch(
    /^ok: scout: The bot "Scout" is in "START", with 1 other player/,
  );
  expect(await withAccounts({ scout: { bot: "Nobody" } })).toMatch(/^failed: .*No bot called "Nobody"/);
  expect(await withAccounts({})).toBe("skipped: Mori runs 1 bot(s), and no account names one.");
  bot.setStatus("two_factor_auth");
  expect(await probe(settings, options)).toMatch(/^failed: .*two_factor_auth/);
  const writes = sim.server.requests.filter(({ method }) => method !== "GET");
  expect(writes.map(({ path }) => path)).toEqual(["/auth/login"]);
});

test("the doctor does not sign out a gateway that has logged in again since the doctor started", async () => {
  const { sim, gateway, settings, options } = await running();
  const scout = await gateway.agent("scout");
  const list = sim.server.holdNext("GET /bots");
  const probing = probe(settings, options);
  await list.arrived;
  sim.auth.logIn();
  await scout.act("w", "join");
  const { token } = sim.auth;
  list.release();

  expect(await probing).toMatch(/^ok: /);
  expect(sim.auth.token).toBe(token);
  expect(requestsTo(sim, "/auth/login")).toHaveLength(2);
});
