// A bot that is one HTTP handler: the gateway says whatever it answers with. Mention it with "ping".
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { verifyWebhook, Worldgate } from "worldgate/client";

const MAX_BODY_BYTES = 1_000_000;
const { WORLDGATE_URL, WORLDGATE_KEY, PORT = 3000 } = process.env;
const gateway = new Worldgate({ url: WORLDGATE_URL, key: WORLDGATE_KEY });

const server = createServer(async (request, response) => {
  if (!(request.headers["content-length"] <= MAX_BODY_BYTES)) return response.writeHead(413).end();
  try {
    const event = await verifyWebhook((await webhook).secret, await buffer(request), request.headers);
    if (event.type !== "speech.heard") return response.end();
    response.end(JSON.stringify({ speak: `Pong, ${event.data.speaker.name}!` }));
  } catch {
    response.writeHead(401).end();
  }
});
await once(server.listen(PORT, "127.0.0.1"), "listening");

const url = `http://127.0.0.1:${server.address().port}/`;
const webhook = gateway.createWebhook({ url, filter: { addressed: true, match: "(?i)ping" }, replies: true });
const { id } = await webhook;
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => gateway.request("DELETE", `/v1/webhooks/${id}`).finally(() => process.exit()));
}

const worlds = (await gateway.worlds()).filter(({ capabilities }) => capabilities.includes("speak"));
const report = (error) => console.error(error.message);
await Promise.all(worlds.map((world) => gateway.join(world.id).catch(report)));
console.log(`Listening on ${url}`);
