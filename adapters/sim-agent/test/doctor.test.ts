import { expect, test } from "vitest";
import { runDoctor } from "../../../test/doctor/support.js";
import { closing, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startSimAgentSimulator } from "../simulator/index.js";
import { settingsFor, TRANSPORTS } from "./support.js";

/** Resolves to what the doctor says of the account, which is the only step that may have trouble. */
async function probe(settings, options = {}) {
  const entry = { adapter: "sim-agent", ...settings };
  const { findings, troubles } = await runDoctor({ adapter, entry }, options);
  expect(troubles.filter(({ step }) => step !== "account")).toEqual([]);
  const { verdict, detail } = findings.find(({ step }) => step === "account");
  return `${verdict}: ${detail}`;
}

test.each(TRANSPORTS)("the doctor tries a token by %s, and logs no bot in", async (mode) => {
  const sim = closing(await startSimAgentSimulator());
  const { game } = sim;
  game.players.set("Alice", { col: 120, row: 100 });
  game.say("Alice", "Hello");
  const [active, idle] = ["Scout", "Idle"].map((name) => game.run({ action: "registerBot", name }).token);
  game.run({ action: "authenticate", token: active });
  game.commands.length = 0;
  const before = structuredClone(game.bots);
  const withToken = (token) => probe({ ...settingsFor(mode, sim), accounts: { scout: { token } } });

  expect(await withToken(active)).toBe(
    'ok: scout: The token works for "Scout", and shows 1 player(s) and 2 bot(s).',
  );
  expect(await withToken(idle)).toMatch(/^skipped: .*only a join can try/);
  expect(await withToken("not-a-token")).toMatch(/^failed: .*Invalid token/);
  expect(await probe(settingsFor(mode, sim))).toMatch(/^skipped: There is no token/);
  expect(new Set(game.commands.map(({ action }) => action))).toEqual(
    new Set(["listBots", "getSelf", "getRoomState"]),
  );
  expect(game.bots).toEqual(before);
});

test("the doctor tries an agent's stored token, and registers nothing when the host has forgotten it", async () => {
  const sim = closing(await startSimAgentSimulator());
  const settings = { ...settingsFor("relay", sim), pollMs: 60_000 };
  const gateway = await testGateway([adapter], { worlds: { w: { adapter: "sim-agent", ...settings } } });
  await (await gateway.agent("scout")).act("w", "join");
  const options = { agent: "scout", config: { data: gateway.dataDir } };

  expect(await probe(settings, options)).toMatch(/^ok: scout: The token works/);
  sim.game.reload();
  expect(await probe(settings, options)).toMatch(/^ok: scout: The stored token no longer works/);
  expect(sim.game.bots.size).toBe(0);
});

test("the doctor names a bot's field that has another type, however the bot is wrapped", async () => {
  const sim = closing(await startSimAgentSimulator());
  sim.game.rewrite = () => ({
    success: true,
    data: { bots: [{ name: "Odd", position: { col: "7", row: 7 } }] },
  });
  const { troubles } = await runDoctor({
    adapter,
    entry: { adapter: "sim-agent", ...settingsFor("relay", sim) },
  });
  expect(troubles).toMatchObject([
    { step: "fields", detail: expect.stringContaining("col (an unexpected string)") },
  ]);
});
