import { expect, test } from "vitest";
import { runDoctor } from "../../../test/doctor/support.js";
import { closing } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startWaveSimulator } from "../simulator/index.js";
import { ANN, RPC, SCOUT, TOKEN } from "./support.js";

/** Resolves to what the doctor says of the account, which is the only step that may have trouble. */
async function probe(settings, options = {}) {
  const entry = { adapter: "wave", ...settings };
  const { findings, troubles } = await runDoctor({ adapter, entry }, options);
  expect(troubles.filter(({ step }) => step !== "account")).toEqual([]);
  const { verdict, detail } = findings.find(({ step }) => step === "account");
  return `${verdict}: ${detail}`;
}

test("the doctor gets a token and reads a wave, and leaves the robot as it was", async () => {
  const sim = closing(await startWaveSimulator());
  const account = { ...sim.account("scout"), ownerToken: sim.ownerToken };
  sim.world.create(ANN, [SCOUT], "Lobby", "Old news");
  const before = structuredClone(sim.accounts.robots);
  const withAccount = (scout) => probe({ url: sim.url, accounts: { scout } });

  expect(await withAccount(account)).toBe(
    "ok: scout: The robot got a token and found 1 wave(s), and read 1 blip(s) of one.",
  );
  expect(await withAccount({ ...account, clientSecret: "not-the-secret" })).toMatch(
    /^failed: .*Check clientId and clientSecret/,
  );
  expect(await probe({ url: sim.url })).toMatch(/^skipped: No robot account/);
  const asked = sim.server.requests.map(({ path, body }) =>
    path === RPC ? JSON.parse(body).map(({ method }) => method) : path,
  );
  expect(asked).toEqual([TOKEN, ["robot.search"], ["robot.fetchWave"], TOKEN]);
  expect(sim.accounts.robots).toEqual(before);
});
