import { randomBytes } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { verifyWebhook, WebhookVerificationError, Worldgate } from "worldgate/client";
import { testGateway } from "../support/gateway.js";
import { startReceiver } from "../support/receiver.js";

const newSecret = () => `whsec_${randomBytes(32).toString("base64")}`;
const secret = newSecret();
const body = '{"text":"Grüße 🎲"}';

function signed(ageSeconds = 0) {
  const date = new Date(Date.now() - ageSeconds * 1000);
  return {
    "webhook-id": "evt_1",
    "webhook-timestamp": String(Math.floor(date.getTime() / 1000)),
    "webhook-signature": new Webhook(secret).sign("evt_1", date, body),
  };
}

test("what the standardwebhooks library signs is accepted, in every form of body and headers", async () => {
  const shouted = Object.fromEntries(
    Object.entries(signed()).map(([name, value]) => [name.toUpperCase(), [value]]),
  );
  for (const raw of [body, Buffer.from(body), new TextEncoder().encode(body).buffer]) {
    for (const headers of [signed(), signed(200), new Headers(signed()), shouted]) {
      expect(await verifyWebhook(secret, raw, headers)).toEqual(JSON.parse(body));
    }
  }
});

const changed = (name, change) => {
  const headers = signed();
  return [secret, body, { ...headers, [`webhook-${name}`]: change(headers[`webhook-${name}`]) }];
};

test.each(
  Object.entries({
    "another secret": () => [newSecret(), body, signed()],
    "a changed body": () => [secret, `${body} `, signed()],
    "an old timestamp": () => [secret, body, signed(400)],
    "a future timestamp": () => [secret, body, signed(-400)],
    "a changed id": () => changed("id", () => "evt_2"),
    "a changed timestamp": () => changed("timestamp", (seconds) => String(seconds - 1)),
    "a timestamp that is no number": () => changed("timestamp", () => "now"),
    "no signature": () => changed("signature", () => undefined),
    "an empty signature": () => changed("signature", () => "v1,"),
    "a signature that is not base64": () => changed("signature", () => "v1,%%%"),
    "another version": () => changed("signature", (signature) => signature.replace("v1", "v2")),
  }),
)("%s is refused, as by the library", async (_what, make) => {
  const [key, raw, headers] = make();
  await expect(verifyWebhook(key, raw, headers)).rejects.toThrow(WebhookVerificationError);
  expect(() => new Webhook(key).verify(raw, headers)).toThrow();
});

test("the tolerance can be changed, and the caller's own mistakes are told apart", async () => {
  expect(await verifyWebhook(secret, body, signed(400), { toleranceSeconds: 900 })).toEqual(JSON.parse(body));
  await expect(verifyWebhook(secret, JSON.parse(body), signed())).rejects.toThrow("Parsed JSON");
  for (const bad of [undefined, "", "whsec_"])
    await expect(verifyWebhook(bad, body, signed())).rejects.toThrow(TypeError);
});

test("after a rotation, a real delivery passes under both secrets, here and in the library", async () => {
  const gateway = await testGateway([], { webhooks: { allow: ["127.0.0.0/8"] } });
  const client = new Worldgate({ url: gateway.url, key: gateway.admin.key });
  const receiver = await startReceiver();
  const first = await client.createWebhook({ url: receiver.url });
  const second = await client.request("POST", `/v1/webhooks/${first.id}/rotate`);
  await client.request("POST", `/v1/webhooks/${first.id}/test`);
  const [request] = receiver.requests;
  for (const { secret } of [first, second]) {
    expect([await verifyWebhook(secret, request.body, request.headers)]).toEqual(receiver.verified(secret));
  }
});
