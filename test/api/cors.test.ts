import { expect, test } from "vitest";
import { freePort } from "../../chaos/free-port.js";
import { bearer } from "../safety/support.js";
import { testGateway } from "../support/gateway.js";

const PAGE = "https://app.example.org";

const preflight = ({ url }, path, origin = PAGE) =>
  fetch(url + path, {
    method: "OPTIONS",
    headers: {
      origin,
      "access-control-request-method": "POST",
      "access-control-request-headers": "authorization,mcp-name",
    },
  });
const allowedBy = (response) => response.headers.get("access-control-allow-origin");

test("no origin is let in by default, and the refusal names the setting", async () => {
  const gateway = await testGateway([], {});
  const refused = await preflight(gateway, "/v1/me");
  expect([refused.status, allowedBy(refused)]).toEqual([403, null]);
  expect((await refused.json()).detail).toContain("cors.origins");
  // A program that sends an Origin is served as before.
  const direct = await fetch(`${gateway.url}/v1/agents`, {
    headers: { ...bearer(gateway.admin), origin: PAGE },
  });
  expect([direct.status, allowedBy(direct)]).toEqual([200, null]);
});

test("origins match as browsers write them, and nothing near them does", async () => {
  const origins = ["HTTPS://App.Example.org:443/", "chrome-extension://abcdef", "http://[::1]:5173"];
  const gateway = await testGateway([], { cors: { origins } });
  for (const origin of [PAGE, ...origins.slice(1)]) {
    const response = await preflight(gateway, "/mcp", origin);
    expect([response.status, allowedBy(response), response.headers.get("vary")]).toEqual([
      204,
      origin,
      "Origin",
    ]);
    expect(response.headers.get("access-control-allow-headers")).toBe("authorization,mcp-name");
    expect(response.headers.has("access-control-allow-credentials")).toBe(false);
  }
  for (const origin of ["http://app.example.org", `${PAGE}:8443`, `${PAGE}.example.com`, "null"])
    expect(allowedBy(await preflight(gateway, "/mcp", origin)), origin).toBeNull();
});

test('"*" lets every origin in, but not to a callback address', async () => {
  const gateway = await testGateway([], { cors: { origins: ["*"] } });
  expect(allowedBy(await preflight(gateway, "/v1/me"))).toBe(PAGE);
  expect(allowedBy(await preflight(gateway, "/callbacks/w/secret"))).toBeNull();
});

test.each(["app.example.org", "localhost:5173", `${PAGE}/app`, "https://*.example.org", "null"])(
  "%s is refused as an origin",
  async (origin) => {
    await expect(testGateway([], { cors: { origins: [origin] } })).rejects.toThrow(
      /cors\.origins\.0 must be an origin/,
    );
  },
);

test("a node without its store still answers preflights, and has an EventSource come back", async () => {
  const gateway = await testGateway([], {
    store: `redis://127.0.0.1:${await freePort()}`,
    cors: { origins: [PAGE] },
  });
  expect((await preflight(gateway, "/v1/me")).status).toBe(204);
  const away = await fetch(`${gateway.url}/v1/me`, { headers: { origin: PAGE } });
  expect([away.status, allowedBy(away)]).toEqual([503, PAGE]);
  const stream = await fetch(`${gateway.url}/v1/events/stream?ticket=any`, {
    headers: { accept: "text/event-stream" },
  });
  expect([stream.status, await stream.text()]).toEqual([200, ": store_unavailable\nretry: 2000\n"]);
});
