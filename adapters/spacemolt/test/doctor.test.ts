import { expect, test } from "vitest";
import { runDoctor } from "../../../test/doctor/support.js";
import { closing } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startSpaceMoltSimulator } from "../simulator/index.js";
import { REGISTRATION_CODE } from "../simulator/session.js";
import { accountOf } from "./support.js";

/** Resolves to what the doctor says of the account, which is the only step that may have trouble. */
async function probe(settings, options = {}) {
  const entry = { adapter: "spacemolt", ...settings };
  const { findings, troubles } = await runDoctor({ adapter, entry }, options);
  expect(troubles.filter(({ step }) => step !== "account")).toEqual([]);
  const { verdict, detail } = findings.find(({ step }) => step === "account");
  return `${verdict}: ${detail}`;
}

test("the doctor sends the game nothing, and says that it did not try the account", async () => {
  const sim = closing(await startSpaceMoltSimulator({ limits: { downloads: 10 } }));
  const account = accountOf(sim.world.addPlayer("Scout"));
  const withAccount = (scout) => probe({ url: sim.url, accounts: { scout } });

  const untried = /^skipped: scout: SpaceMolt \S+ answers and lists \d+ commands; the password was not tried/;
  expect(await withAccount(account)).toMatch(untried);
  expect(await withAccount({ ...account, password: "not-the-right-one" })).toMatch(untried);
  expect(await withAccount({ username: "Newcomer", registrationCode: REGISTRATION_CODE })).toMatch(
    /^skipped: .*registration code was not tried/,
  );
  expect(await probe({ url: sim.url })).toMatch(/^skipped: .*no account is configured/);
  expect([sim.received, sim.world.players.size]).toEqual([[], 1]);
});

test("the doctor says why the game did not welcome it", async () => {
  const sim = closing(await startSpaceMoltSimulator());
  sim.cappedFor = 60;
  expect(await probe({ url: sim.url })).toMatch(/^failed: .*too many connections/);
});
