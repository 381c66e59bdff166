import { expect, test } from "vitest";
import { runDoctor } from "../../../test/doctor/support.js";
import { closing } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startArtifactsSimulator } from "../simulator/index.js";
import { accountOf, FAST } from "./support.js";

/** Resolves to what the doctor says of the account, which is the only step that may have trouble. */
async function probe(settings, options = {}) {
  const entry = { adapter: "artifacts", rateScale: FAST, ...settings };
  const { findings, troubles } = await runDoctor({ adapter, entry }, options);
  expect(troubles.filter(({ step }) => step !== "account")).toEqual([]);
  const { verdict, detail } = findings.find(({ step }) => step === "account");
  return `${verdict}: ${detail}`;
}

test("the doctor finds the account's character with reads alone", async () => {
  const { realm, server } = closing(await startArtifactsSimulator({ limitSpeed: FAST }));
  const account = accountOf(realm.addHero("Scout"));
  const settings = { url: server.url, realtimeUrl: server.url };
  const withAccount = (scout) => probe({ ...settings, accounts: { scout } });

  expect(await withAccount(account)).toBe(
    'ok: scout: The token works, and "Scout" is at level 1, at (0, 0) in overworld.',
  );
  expect(await withAccount({ ...account, token: "not-a-token" })).toMatch(/^failed: .*needs a valid token/);
  expect(await withAccount({ ...account, character: "Nobody" })).toMatch(
    /^failed: .*no character "Nobody". It has: Scout/,
  );
  expect(await probe(settings)).toMatch(/^skipped: No account/);
  expect(server.requests.filter(({ method, headers }) => method !== "GET" || headers.upgrade)).toEqual([]);
});
