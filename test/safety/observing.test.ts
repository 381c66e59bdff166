import { expect, test } from "vitest";
import { CALLBACK_PATH } from "../../src/worlds/callbacks.js";
import { stage } from "../events/stage.js";
import { startReceiver } from "../support/receiver.js";
import { attempt, begin, joinedScriptedWorld } from "../support/scripted.js";
import { openSse } from "../support/sse.js";
import { bearer, dial, LOOPBACK_WEBHOOKS, scrape } from "./support.js";

const linesAbout = ({ logs }, id) =>
  logs.map((line) => JSON.parse(line)).filter(({ requestId }) => requestId === id);

test("metrics follow worlds, avatars and actions, those before the first scrape included", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const gate = script.hold("speak");
  for (const text of ["a", "b", "c"]) await begin(scout, "speak", { text });
  script.world.skipFrame("garbage");
  expect(await scrape(gateway)).toMatchObject({
    'worldgate_world_status{world="w",status="online"}': 1,
    'worldgate_avatars{world="w",status="online"}': 1,
    'worldgate_action_queue_depth{world="w",status="running"}': 1,
    'worldgate_action_queue_depth{world="w",status="queued"}': 2,
    'worldgate_action_duration_seconds_count{world="w",kind="join",status="done"}': 1,
    'worldgate_skipped_frames_total{world="w"}': 1,
    worldgate_store_writable: 1,
  });
  gate.release();
  await scout.act("w", "speak", { text: "d" });
  script.world.setStatus("offline", "gone");
  expect(await scrape(gateway)).toMatchObject({
    'worldgate_world_status{world="w",status="online"}': 0,
    'worldgate_world_status{world="w",status="offline"}': 1,
    'worldgate_action_queue_depth{world="w",status="queued"}': 0,
    'worldgate_action_duration_seconds_count{world="w",kind="speak",status="done"}': 4,
    'worldgate_events_total{world="w",type="speech.heard"}': 4,
    'worldgate_skipped_frames_total{world="w"}': 1,
  });
  expect(await gateway.admin.get("/metrics")).not.toContain("scout");
});

test("metrics show a webhook falling behind, and its deliveries", async () => {
  const { gateway, scout, say } = await stage(LOOPBACK_WEBHOOKS);
  const receiver = await startReceiver();
  const release = await new Promise((ready) => {
    const held = new Promise((resolve) => ready(resolve));
    receiver.answer = () => held;
  });
  await scout.post("/v1/webhooks", { url: receiver.url });
  for (const text of ["a", "b", "c"]) say(text);
  await expect.poll(() => scrape(gateway)).toMatchObject({ worldgate_webhook_lag_events: 3 });
  release(200);
  await expect
    .poll(() => scrape(gateway))
    .toMatchObject({
      worldgate_webhook_lag_events: 0,
      'worldgate_webhook_delivery_duration_seconds_count{outcome="ok"}': 3,
    });
});

test("every kind of answer carries the caller's request id, which is on one log line", async () => {
  const { gateway, scout } = await stage();
  const as = (id) => ({ ...bearer(scout), "x-request-id": id });
  const get = async (path, id) =>
    (await scout.request("GET", path, undefined, as(id))).headers.get("x-request-id");
  const answers = {
    200: await get("/v1/events?match=hush", "200"),
    403: await get("/v1/agents", "403"),
    404: await get(`${CALLBACK_PATH}/hall/hush`, "404"),
    lost: await get("/mistyped/hall/hush", "lost"),
    sse: (await openSse(`${gateway.url}/v1/events/stream`, scout.key, as("sse"))).response.headers[
      "x-request-id"
    ],
    101: (await dial(gateway, as("101"))).headers["x-request-id"],
    401: (await dial(gateway, { "x-request-id": "401" })).headers["x-request-id"],
  };
  for (const [id, echoed] of Object.entries(answers)) {
    expect(echoed).toBe(id);
    expect(linesAbout(gateway, id)).toMatchObject([
      { level: "debug", status: { lost: 404, sse: 200 }[id] ?? Number(id) },
    ]);
  }
  expect(linesAbout(gateway, "200")).toMatchObject([{ method: "GET", route: "/v1/events", caller: "scout" }]);
  expect(gateway.logs.join()).not.toContain("hush");
  for (const unfit of ["", "two words", '"},{', "x".repeat(129)])
    expect(await get("/healthz", unfit)).toMatch(/^[0-9a-f-]{36}$/);
});

test("an unexpected failure is logged as an error under the id that its caller got", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  script.fail("speak", new TypeError("a bug"));
  const { headers, body } = await attempt(scout, "speak", { text: "hi" });
  expect(linesAbout(gateway, headers.get("x-request-id"))).toMatchObject([
    { level: "error", action: body.action.id },
    { level: "debug", status: 500 },
  ]);
});
