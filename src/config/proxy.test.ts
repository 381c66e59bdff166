import { expect, it } from "vitest";
import { endpointOf, proxyFor } from "../common/proxy.js";
import { parseConfig } from "./config.js";

// These only choose a route, and open no socket.
const parse = (proxy, env) => parseConfig(JSON.stringify({ proxy }), "w.json", env, expect.unreachable);
const route = async (proxy, env, url) =>
  proxyFor((await parse(proxy, env)).proxy, endpointOf(new URL(url)))?.host;
const ENV = { HTTP_PROXY: "plain.test:3128", HTTPS_PROXY: "http://secure.test:3128" };

it("uses no proxy unless asked, and then the one for the scheme", async () => {
  expect(await route(undefined, ENV, "https://a.test")).toBeUndefined();
  expect(await route("env", {}, "https://a.test")).toBeUndefined();
  expect(await route("env", ENV, "ws://a.test")).toBe("plain.test:3128");
  expect(await route("env", ENV, "wss://a.test")).toBe("secure.test:3128");
  expect(await route("env", { ...ENV, https_proxy: "lower.test:1" }, "https://a.test")).toBe("lower.test:1");
  expect(await route("http://own.test:1", { ...ENV, NO_PROXY: "*" }, "https://a.test")).toBe("own.test:1");
});

it.each([
  ["", "localhost", true],
  ["", "127.0.0.1", true],
  ["", "[::1]", true],
  ["*", "a.test", true],
  ["b.test, A.test", "a.test", true],
  [".a.test", "www.a.test", true],
  ["*.a.test", "www.a.test.", true],
  ["a.test", "nota.test", false],
  ["a.test:443", "a.test", true],
  ["a.test:8443", "a.test", false],
  ["10.0.0.0/8", "10.1.2.3", true],
  ["10.0.0.0/8", "[fd12::7]", false],
  ["2.3", "10.1.2.3", false],
  ["fd12::7", "[fd12::7]", true],
  ["[fd12::7]:443", "[fd12::7]", true],
])("with no_proxy=%s, %s is direct: %s", async (no_proxy, host, direct) => {
  expect((await route("env", { ...ENV, no_proxy }, `https://${host}`)) === undefined).toBe(direct);
});

it.each([
  "socks5://me:hunter22@p.test",
  "http://me:hunter22#x@p.test",
  "http://me:hunter22@p.test/proxy.pac",
])("refuses %s without repeating it", async (url) => {
  for (const parsing of [() => parse(url, {}), () => parse("env", { HTTPS_PROXY: url })]) {
    await expect(parsing()).rejects.toThrow(/^w.json:1: proxy (?!.*hunter22)/);
  }
});
