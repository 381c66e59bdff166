import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { expect } from "vitest";
import { FaultProxy } from "../../src/testing/proxy.js";
import { closing } from "../support/gateway.js";

const portOf = ({ url }) => Number(new URL(url).port);

/** The official client on a transport. `call` adds the result's text and data under short names. */
export async function connect(transport, mode = "legacy") {
  const client = closing(new Client({ name: "test", version: "1" }, { versionNegotiation: { mode } }));
  await client.connect(transport);
  const call = async (name, args = {}, options = {}) => {
    const { content, structuredContent, isError } = await client.callTool({ name, arguments: args }, options);
    return { text: content[0].text, data: structuredContent, isError: isError ?? false };
  };
  return { client, call };
}

export function overHttp({ url }, { key }, mode = "legacy") {
  const requestInit = { headers: { authorization: `Bearer ${key}` } };
  return connect(new StreamableHTTPClientTransport(new URL(`${url}/mcp`), { requestInit }), mode);
}

/** An address for the gateway that stays the same when it restarts. */
export async function steadyAddress(gateway) {
  const proxy = closing(await FaultProxy.start(portOf(gateway)));
  const restart = async () => {
    await gateway.restart();
    proxy.targetPort = portOf(gateway);
    // In one process, the restart can be over before clients have seen their old sockets close.
    await expect.poll(async () => (await fetch(`${proxy.url}/readyz`)).status).toBe(200);
  };
  return { proxy, url: proxy.url, restart };
}

/** The handshake of 2025, and the revision that has none. */
export const MODES = ["legacy", { pin: "2026-07-28" }];
