import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { defineAdapter, z } from "worldgate/adapter";
import { startTestGateway } from "worldgate/testing";
import { MicrosoftAccounts } from "../dist/src/microsoft.js";

const CODE = "WXYZ1234";
const TOKENS = { live: { token: { refresh_token: "a-refresh-token-of-some-length" } } };

// Microsoft is never called. This stands in for the library's login, and tests only our side of it.
test("the device code reaches only the host's log, and tokens are sealed and outlive a restart", async () => {
  const worker = {
    call: async (_name, { tokens }) =>
      tokens.live
        ? { name: tokens.live.token.refresh_token.slice(2, 9) }
        : { url: "http://127.0.0.1/link", code: CODE },
  };
  const runs = [];
  const adapter = defineAdapter({
    name: "login",
    settings: z.strictObject({}),
    create(world) {
      const accounts = new MicrosoftAccounts(world, worker);
      runs.push(accounts);
      return { join: async (avatar) => avatar.claim(await accounts.signIn("ann@example.org", avatar)) };
    },
  });
  const gateway = await startTestGateway({
    adapters: [adapter],
    config: { worlds: { mc: { adapter: "login" } } },
  });
  onTestFinished(() => gateway.close());
  const scout = await gateway.agent("scout");

  const { body } = await scout.request("POST", "/v1/worlds/mc/join", {});
  expect(body).toMatchObject({ code: "refused", detail: expect.stringContaining("Ask the host") });
  expect(gateway.logs.join()).toContain(CODE);
  expect(JSON.stringify([body, await gateway.admin.events(), await scout.get("/v1/me")])).not.toContain(CODE);

  runs[0].keep("ann@example.org", TOKENS);
  await expect
    .poll(async () => (await scout.request("POST", "/v1/worlds/mc/join", {})).body.status)
    .toBe("done");
  await gateway.restart();
  await expect
    .poll(async () => (await scout.get("/v1/me")).avatars)
    .toMatchObject([{ entity: "refresh", status: "online" }]);
  const stored = readdirSync(gateway.dataDir).map((name) =>
    readFileSync(join(gateway.dataDir, name), "latin1"),
  );
  expect([...stored, ...gateway.logs].join()).not.toContain(TOKENS.live.token.refresh_token);
});
