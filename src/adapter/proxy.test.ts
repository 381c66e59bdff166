import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { WebSocketServer } from "ws";
import { temporaryFolder, worldgate } from "../../test/support/cli.js";
import { certificateFor, listening, startConnectProxy } from "../../test/support/connect-proxy.js";
import { testGateway } from "../../test/support/gateway.js";
import { onPath } from "../../test/support/needs.js";
import { createHttp, defineAdapter, socketUrl, superviseSocket, z } from "./index.js";

/** Online once it has had an HTTP reply, and then a greeting on a socket. */
const adapter = defineAdapter({
  name: "far",
  settings: z.strictObject({ url: z.string() }),
  create(world) {
    const http = createHttp(world, world.settings.url);
    superviseSocket(world, {
      url: async () => socketUrl(world.settings.url, (await http("GET", "/")).text),
      onMessage: (_text, link) => link.ready(),
    });
    return { join: async () => {} };
  },
});

function serveWorld(tls = undefined) {
  const answer = (_request, response) => response.end("/ws");
  const server = tls ? createTlsServer(tls, answer) : createServer(answer);
  new WebSocketServer({ server }).on("connection", (ws) => ws.send("welcome"));
  return listening(server);
}

describe("a world behind a proxy", () => {
  it("is reached by a name that only the proxy knows, over HTTP and a WebSocket", async () => {
    const [proxy, port] = [await startConnectProxy(), await serveWorld()];
    const worlds = { w: { adapter: "far", url: `http://world.test:${port}` } };
    const gateway = await testGateway([adapter], { proxy: proxy.url, worlds });
    await gateway.worldIs("w", "online");
    expect(proxy.asked).toEqual(Array(2).fill(`world.test:${port}`));
  });

  it("is offline, without the credentials in its reason, when the proxy refuses them", async () => {
    const [proxy, port] = [await startConnectProxy({ login: "gate:right" }), await serveWorld()];
    const worlds = { w: { adapter: "far", url: `http://world.test:${port}` } };
    const gateway = await testGateway([adapter], {
      proxy: proxy.url.replace("//", "//keeper:hunter22@"),
      worlds,
    });
    await expect
      .poll(async () => (await gateway.admin.get("/v1/worlds/w")).reason)
      .toContain("refused our login");
    expect(JSON.stringify([gateway.logs, await gateway.admin.events("")])).not.toMatch(/keeper|hunter22/);
  });

  it.runIf(onPath("openssl"))("is tried by the doctor, whose advice names the proxy", async () => {
    const tls = certificateFor("DNS:world.test");
    const [proxy, port] = [await startConnectProxy({ login: "gate:right" }), await serveWorld(tls)];
    const folder = temporaryFolder();
    const source = `import { defineAdapter, superviseSocket, z } from "worldgate/adapter";
      export default defineAdapter({ name: "far", settings: z.strictObject({ url: z.string() }), create(world) {
        superviseSocket(world, { url: world.settings.url, onMessage: (_text, link) => link.ready() });
        return { join: async () => {} };
      } });`;
    writeFileSync(join(folder, "far.mjs"), source);
    const examine = (host, login) => {
      const worlds = { w: { adapter: "./far.mjs", url: `wss://${host}:${port}/ws` } };
      writeFileSync(join(folder, "worldgate.json"), JSON.stringify({ proxy: "env", worlds }));
      const env = { HTTPS_PROXY: proxy.url.replace("//", `//${login}@`), NODE_EXTRA_CA_CERTS: tls.file };
      return worldgate(folder, ["doctor", "--seconds", "0"], env);
    };
    expect(await examine("world.test", "gate:right")).toMatchObject({ code: 0 });
    expect((await examine("other.test", "gate:right")).stdout).toContain("altnames");
    const refused = await examine("world.test", "gate:hunter22");
    expect(refused.stdout).toContain("password in the proxy's URL");
    expect(JSON.stringify(refused)).not.toContain("hunter22");
  });
});
