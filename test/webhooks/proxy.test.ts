import { createServer as createTlsServer } from "node:https";
import { createServer } from "node:net";
import tls from "node:tls";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { stage } from "../events/stage.js";
import { certificateFor, listening, startConnectProxy, startTinyproxy } from "../support/connect-proxy.js";
import { onPath } from "../support/needs.js";
import { startReceiver } from "../support/receiver.js";
import { LOOPBACK } from "./hooked.js";

const leadingTo = (...addresses) => addresses.map((address) => ({ address, family: 4 }));
const withLogin = (url, login) => url.replace("//", `//${login}@`);

/** A gateway behind `proxy`, whose DNS the test holds. Only 127.0.0.1 is allowed, unless `webhooks` says more. */
async function behind(proxy, webhooks = {}) {
  const dns = { answer: () => leadingTo("127.0.0.1") };
  const resolver = async () => dns.answer();
  const world = await stage({ proxy, webhooks: { allow: LOOPBACK, ...webhooks } }, { resolver });
  const receiver = await startReceiver();
  const { port } = new URL(receiver.url);
  /** Registers a webhook, and resolves to how to ping it. */
  const register = async (url = `http://hooks.test:${port}/hook`) => {
    const { id } = await world.scout.post("/v1/webhooks", { url });
    return () => world.scout.post(`/v1/webhooks/${id}/test`);
  };
  return { ...world, dns, receiver, port, register };
}

/** Node reads NODE_EXTRA_CA_CERTS only when it starts, so this adds a CA to each connection instead. */
function trust(ca) {
  const { connect } = tls;
  const spy = vi
    .spyOn(tls, "connect")
    .mockImplementation((options, ready) => connect({ ...options, ca }, ready));
  onTestFinished(() => spy.mockRestore());
}

describe("a webhook behind a proxy", () => {
  it("is tunnelled to the address that was checked, under its own name", async () => {
    const proxy = await startConnectProxy({ login: "gate:p@ss/word" });
    const { register, receiver, port } = await behind(withLogin(proxy.url, "gate:p%40ss%2Fword"));
    expect(await (await register())()).toMatchObject({ outcome: "delivered" });
    expect(proxy.asked).toEqual([`127.0.0.1:${port}`]);
    expect(receiver.requests[0].headers.host).toBe(`hooks.test:${port}`);
    expect(receiver.requests[0].headers).not.toHaveProperty("proxy-authorization");
  });

  it("is refused once its name leads to a private address", async () => {
    const proxy = await startConnectProxy();
    const { register, dns } = await behind(proxy.url);
    const ping = await register();
    dns.answer = () => leadingTo("127.0.0.2");
    expect(await ping()).toMatchObject({ outcome: "failed", error: expect.stringContaining("private") });
    expect(proxy.asked).toEqual([]);
  });

  it("tries each allowed address of one look-up, and no other", async () => {
    const proxy = await startConnectProxy();
    const { register, dns, port } = await behind(proxy.url, { allow: ["127.0.0.1", "127.0.0.3"] });
    const ping = await register();
    const answers = [leadingTo("127.0.0.2", "127.0.0.3", "127.0.0.1")];
    dns.answer = () => answers.shift() ?? leadingTo("127.0.0.2");
    proxy.unreachable = ["127.0.0.3"];
    expect(await ping()).toMatchObject({ outcome: "delivered" });
    expect(proxy.asked).toEqual([`127.0.0.3:${port}`, `127.0.0.1:${port}`]);
  });

  it("whose name only the proxy knows fails, unless the host trusts that name", async () => {
    const proxy = await startConnectProxy();
    const { register, dns, port } = await behind(proxy.url, { allow: [], resolveAtProxy: ["Hooks.test"] });
    dns.answer = () => Promise.reject(new Error("ENOTFOUND"));
    expect((await (await register(`http://sub.hooks.test:${port}/`))()).error).toContain("resolveAtProxy");
    expect(await (await register())()).toMatchObject({ outcome: "delivered" });
    expect(proxy.asked).toEqual([`hooks.test:${port}`]);
  });

  it("shows a refused login without the credentials", async () => {
    const proxy = await startConnectProxy({ login: "gate:right" });
    const { register, gateway, say } = await behind(withLogin(proxy.url, "gatekeeper:hunter22"));
    const delivery = await (await register())();
    expect(delivery.error).toContain("refused our login");
    say("hello");
    await expect.poll(() => gateway.logs.join()).toContain("refused our login");
    expect(JSON.stringify([delivery, gateway.logs])).not.toMatch(/gatekeeper|hunter22/);
  });

  it.runIf(onPath("openssl"))("verifies the receiver's name, and an https proxy's own", async () => {
    const [ofProxy, ofReceiver] = [
      certificateFor("IP:127.0.0.1"),
      certificateFor("DNS:hooks.test,IP:127.0.0.1"),
    ];
    const proxy = await startConnectProxy({ tls: ofProxy });
    const port = await listening(createTlsServer(ofReceiver, (_request, response) => response.end()));
    const { register } = await behind(proxy.url);
    const ping = await register(`https://hooks.test:${port}/`);
    expect((await ping()).error).toMatch(/The proxy .*self.signed/);
    trust([ofProxy.cert, ofReceiver.cert]);
    expect(await ping()).toMatchObject({ outcome: "delivered" });
    expect((await (await register(`https://other.test:${port}/`))()).error).toContain("altnames");
  });

  it.runIf(onPath("tinyproxy"))("is delivered by tinyproxy, with the right login only", async () => {
    const { port } = await startTinyproxy();
    const { register, restart } = await behind(`http://gate:opensesame@127.0.0.1:${port}`);
    const ping = await register();
    expect(await ping()).toMatchObject({ outcome: "delivered" });
    await restart({ proxy: `http://gate:wrong@127.0.0.1:${port}` });
    expect((await ping()).error).toContain("refused our login");
  });
});

it("a receiver or a proxy has all of timeoutSeconds to connect, also beyond ten seconds", async () => {
  const silent = `127.0.0.1:${await listening(createServer())}`;
  const { register } = await behind(`http://${silent}`, { timeoutSeconds: 11.5 });
  const pings = [await register(`https://${silent}/`), await register()];
  expect(await Promise.all(pings.map((ping) => ping()))).toMatchObject(
    Array(2).fill({ error: "no reply in 11500 ms" }),
  );
});
