import { expect, test } from "vitest";
import { defineAdapter, z } from "worldgate/adapter";
import { testGateway } from "../support/gateway.js";

async function calledBack(publicUrl) {
  const urls = {};
  const calls = [];
  const listen = (scope, owner) => {
    urls[owner] = scope.onCallback((request) => {
      calls.push({ owner, ...request });
      return { type: "text/xml", body: `<got>${JSON.parse(request.body.toString()).n}</got>` };
    });
    scope.view.native("registered", { address: urls[owner] });
  };
  const adapter = defineAdapter({
    name: "caller",
    settings: z.strictObject({}),
    create(world) {
      listen(world, "world");
      return {
        async join(avatar) {
          avatar.claim(avatar.agent);
          listen(avatar, avatar.agent);
        },
      };
    },
  });
  const gateway = await testGateway([adapter], { worlds: { w: { adapter: "caller" } } }, { publicUrl });
  const scout = await gateway.agent("scout");
  await scout.act("w", "join");
  return { gateway, scout, urls, calls };
}

const post = (url, body = '{ "n": 1 }') =>
  fetch(url, { method: "POST", body, headers: { "X-Signature": "abc" } });

test("a call reaches its own scope's handler with the raw body, and gets its answer", async () => {
  const { urls, calls } = await calledBack(true);
  const reply = await post(`${urls.scout}/_wave/rpc?a=b`);
  expect([reply.status, reply.headers.get("content-type"), await reply.text()]).toEqual([
    200,
    "text/xml",
    "<got>1</got>",
  ]);
  await post(urls.world);
  expect(calls).toMatchObject([
    { owner: "scout", path: "/_wave/rpc", query: { a: "b" }, headers: { "x-signature": "abc" } },
    { owner: "world", path: "/" },
  ]);
  expect(calls[0].body.toString()).toBe('{ "n": 1 }');
});

test("the address is secret, outlives a restart, and ends with the avatar", async () => {
  const { gateway, scout, urls } = await calledBack(true);
  const before = { ...urls };
  expect((await gateway.admin.get("/v1/worlds/w/callbacks")).callbacks).toEqual([
    { url: urls.world },
    { agent: "scout", url: urls.scout },
  ]);
  expect((await scout.request("GET", "/v1/worlds/w/callbacks")).status).toBe(403);
  expect(JSON.stringify([await gateway.admin.events(), gateway.logs])).not.toContain(
    urls.scout.split("/").at(-1),
  );
  expect((await post(`${urls.scout}x`)).status).toBe(404);
  await gateway.restart();
  await scout.act("w", "leave");
  expect(urls).toEqual(before);
  expect([(await post(urls.world)).status, (await post(urls.scout)).status]).toEqual([200, 404]);
});

test("a call that the handler cannot read is counted and refused", async () => {
  const { scout, urls } = await calledBack(true);
  expect((await post(urls.world, "not json")).status).toBe(400);
  expect(await scout.get("/v1/worlds/w")).toMatchObject({ status: "online", skippedFrames: 1 });
});

test("without a publicUrl there is no address", async () => {
  expect((await calledBack(false)).urls).toStrictEqual({ world: undefined, scout: undefined });
});
