/** `npm run minecraft`: a flying-squid server and a gateway on it, both on loopback. */
import { once } from "node:events";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { startServer, VERSION } from "../server/index.js";
import { startGateway } from "./gateway.js";
import { startGuide } from "./guide.js";
import { buildScenery } from "./scenery.js";

async function main(): Promise<number> {
  const { values } = parseArgs({
    options: {
      port: { type: "string", default: "8787" },
      "server-port": { type: "string", default: "0" },
      data: { type: "string", default: ".worldgate/minecraft" },
    },
  });
  const server = await startServer(Number(values["server-port"]));
  await startGuide(server.port);
  await buildScenery(server);
  // npm runs this in the package's folder, and says where the user was.
  const folder = resolve(process.env.INIT_CWD ?? ".", values.data);
  const gateway = await startGateway(folder, values.port, server.port);
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => gateway.process.kill());

  const { url, key } = gateway;
  const curl = `curl -H "Authorization: Bearer ${key}"`;
  console.log(`Worldgate is listening on ${url}

Minecraft:  127.0.0.1:${server.port}  (flying-squid, Java Edition ${VERSION}; you can join it too)
Dashboard:  ${url}/#key=${encodeURIComponent(key)}
MCP:        ${url}/mcp?results=text
Agent key:  ${key}  (agent "scout")

Join, look around, and fetch some wood:

  ${curl} ${url}/v1/worlds/mc/join -d '{}'
  ${curl} '${url}/v1/worlds/mc/look?format=text'
  ${curl} ${url}/v1/worlds/mc/commands/collect -d '{"block":"log","count":2}'

The world lives in memory. Ctrl-C ends it.`);
  const [code] = await once(gateway.process, "exit");
  return code ?? 1;
}

process.exit(
  await main().catch((error: unknown) => {
    console.error(error instanceof Error ? error.message : error);
    return 1;
  }),
);
