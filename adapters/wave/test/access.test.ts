import { expect, test } from "vitest";
import { closing, hears } from "../../../test/support/gateway.js";
import { startWaveSimulator } from "../simulator/index.js";
import { ANN, calling, joined, prepare, SCOUT, TOKEN } from "./support.js";

const requestsTo = (sim, pattern) => sim.server.requests.filter(({ path }) => path.match(pattern));
const post = (url, bundle) =>
  fetch(`${url}/_wave/robot/jsonrpc`, { method: "POST", body: JSON.stringify(bundle) });

test("tokens are asked for with an expiry, and renewed before they run out", async () => {
  const { sim, caughtUp } = await joined({ simulator: { maxTokenSeconds: 0.3 } });
  // The server goes on taking them, so only the adapter's own clock can cause a renewal.
  for (const grant of sim.accounts.tokens.values()) grant.expiresAt = Infinity;
  await expect.poll(() => requestsTo(sim, TOKEN).length).toBeGreaterThan(1);
  expect(new URLSearchParams(requestsTo(sim, TOKEN)[0].body).get("expiry")).toBe("3600");
  await caughtUp();
});

test("after a 401 the token is renewed and the request tried once more", async () => {
  const { sim, act, attempt, sent } = await joined();
  sim.accounts.tokens.clear();
  await act("speak", { text: "Renewed" });
  expect(requestsTo(sim, TOKEN)).toHaveLength(2);
  const before = sent("wavelet.appendBlip").length;
  for (const _ of [1, 2]) sim.server.failNext(calling("wavelet.appendBlip"), { status: 401 });
  expect(await attempt("speak", { text: "Never" })).toMatchObject({ code: "refused" });
  expect(sent("wavelet.appendBlip")).toHaveLength(before + 2);
});

test("a paused robot fails with advice, and can join again", async () => {
  const { robot, scout, act, avatarIs, caughtUp } = await joined();
  robot.paused = true;
  await avatarIs({
    status: "failed",
    reason: expect.stringMatching(/unpaused and have a verified callback URL/),
  });
  robot.paused = false;
  await act("join");
  await caughtUp();
  expect(await scout.events("types=entity.left,entity.appeared")).toEqual([]);
});

test("the callback is registered on a secret path and verified, but not again on a restart", async () => {
  const { sim, gateway, robot, avatarIs } = await joined({ publicUrl: true });
  expect(robot).toMatchObject({
    verified: true,
    url: expect.stringMatching(/\/callbacks\/wave\/[\w-]{20,}$/),
  });
  expect((await post(`${robot.url}x`, {})).status).toBe(404);
  const xml = await (await fetch(`${robot.url}/_wave/capabilities.xml`)).text();
  expect(xml).toContain(`<w:version>${robot.capabilities.version}</w:version>`);
  expect(xml).toContain('<w:capability name="BLIP_EDITING_DONE" context="ALL"/>');
  await gateway.restart();
  await avatarIs({ status: "online" });
  expect(requestsTo(sim, "^/api/robots").map(({ method }) => method)).toEqual(["PUT", "POST"]);
});

test("the first answer refreshes an outdated capabilities file, and searching stops once calls arrive", async () => {
  const { sim, robot, caughtUp, sent } = await joined({ publicUrl: true });
  const current = robot.capabilities;
  robot.capabilities = { version: "older", events: ["WAVELET_BLIP_CREATED"] };
  await caughtUp();
  await expect.poll(() => sim.callbackSender.answers).toHaveLength(1);
  expect(robot.capabilities).toEqual(current);
  await caughtUp();
  const searches = sent("robot.search").length;
  await caughtUp();
  expect(sent("robot.search")).toHaveLength(searches);
  await expect.poll(() => sim.callbackSender.answers[1]).toEqual({ status: 200, body: "[]" });
});

test("what a lost bundle held is found by the periodic search", async () => {
  const { sim, caughtUp } = await joined({ publicUrl: true, settings: { refetchMs: 100 } });
  await caughtUp();
  sim.callbackSender.muted = true;
  await caughtUp();
});

test("a bundle's text and rpcServerUrl are not trusted, and its form events are passed on", async () => {
  const { robot, lobby, scout, caughtUp, speech } = await joined({ publicUrl: true });
  const elsewhere = closing(await startWaveSimulator());
  const reply = await post(robot.url, {
    events: [null, { type: "FORM_BUTTON_CLICKED", modifiedBy: ANN, properties: { buttonName: "ok" } }],
    wavelet: { waveId: lobby.waveId, participants: [] },
    blips: { "b+x": { blipId: "b+x", content: "\nNever written", creator: ANN } },
    rpcServerUrl: `${elsewhere.url}/robot/dataapi/rpc`,
  });
  expect(reply.status).toBe(200);
  await caughtUp();
  expect(await speech()).toEqual([]);
  expect(elsewhere.server.requests).toEqual([]);
  expect((await scout.events("types=native,entity.*")).map(({ data }) => data)).toEqual([
    { name: "FORM_BUTTON_CLICKED", payload: { buttonName: "ok", waveId: lobby.waveId, modifiedBy: ANN } },
  ]);
});

test("a failed verification says what to check, and the next join mends the robot", async () => {
  const { sim, robot, act, attempt } = await prepare({ publicUrl: true });
  sim.server.failNext(/verify$/, { status: 502 });
  expect((await attempt("join")).detail).toMatch(/can reach publicUrl/);
  expect(robot.verified).toBe(false);
  await act("join");
  expect(robot.verified).toBe(true);
});

test("without the owner's token the robot is left as it is, and polls", async () => {
  const { gateway, robot, scout, say } = await joined({ publicUrl: true, owner: false });
  expect(robot).toMatchObject({ url: "https://robot.invalid", verified: true });
  expect(gateway.logs.join()).toContain("ownerToken");
  say("Polled");
  await hears(scout, "Polled");
});

test("a second agent cannot take over a robot or its callback", async () => {
  const { gateway, entry, robot } = await joined({ publicUrl: true });
  const { url } = robot;
  const other = await gateway.agent("other");
  const account = { ...entry.accounts.scout, clientId: SCOUT.toUpperCase() };
  expect((await other.request("POST", "/v1/worlds/wave/join", { account })).body.code).toBe("conflict");
  expect(robot.url).toBe(url);
});
