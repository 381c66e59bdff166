import { describe, expect, test } from "vitest";
import { startReceiver } from "../support/receiver.js";
import { hasRedis } from "../support/redis.js";
import { startNodes, via } from "./nodes.js";

/** Lets a test delay the next message that any node gets. `next()` resolves to the call that delivers it. */
function messageGate() {
  let caught: ((deliver: () => void) => void) | undefined;
  const wrapStore = (store) => {
    const listen = store.peers.onMessage.bind(store.peers);
    store.peers.onMessage = (listener) =>
      listen((message) => {
        if (!caught) return listener(message);
        caught(() => listener(message));
        caught = undefined;
      });
    return store;
  };
  const next = () =>
    new Promise((resolve) => {
      caught = resolve;
    });
  return { wrapStore, next };
}

describe.runIf(hasRedis())("a forwarded call", () => {
  test("is refused if its key was rotated while it was on its way", async () => {
    const { wrapStore, next } = messageGate();
    const { nodes } = await startNodes(2, { seams: { wrapStore } });
    const scout = await nodes[0].agent("scout");
    const { url } = await startReceiver();

    const held = next();
    // One of the two nodes owns the agent, and the other has to forward the call.
    const replies = nodes.map((node) => via(node, scout).request("POST", "/v1/webhooks", { url }));
    const deliver = await held;
    expect((await Promise.race(replies)).status).toBe(201);
    const { key } = await nodes[0].admin.post("/v1/agents/scout/rotate");
    deliver();

    expect((await Promise.all(replies)).map(({ status }) => status).sort()).toEqual([201, 401]);
    const { webhooks } = await via(nodes[0], { key }).get("/v1/webhooks");
    expect(webhooks.map(({ enabled }) => enabled)).toEqual([false]);
  });
});
