import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { answerTo } from "./webhooks.js";

/** A webhook receiver that records every arrival, and misbehaves until `calming` aborts. */
export async function startReceiver({ replies }, random, calming) {
  const secret = `whsec_${randomBytes(32).toString("base64")}`;
  const verifier = new Webhook(secret);
  const deliveries = [];
  let outageEndsAt = 0;

  function isSigned(body, headers) {
    try {
      verifier.verify(body, headers);
      return true;
    } catch {
      return false;
    }
  }

  function chooseAnswer() {
    if (calming.aborted) return "accept";
    if (random.chance(0.001)) outageEndsAt = Date.now() + random.between(200, 1000);
    if (Date.now() < outageEndsAt || random.chance(0.02)) return "fail";
    if (random.chance(0.01)) return "reset";
    return random.chance(0.003) ? "hang" : "accept";
  }

  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    // The sender died part-way through.
    if (body === undefined) return;
    const answer = chooseAnswer();
    const { headers } = request;
    const sent = JSON.parse(body);
    const ids = (sent.type === "batch" ? sent.events : [sent]).map(({ id }) => id);
    const speak = replies && answer === "accept" && sent.type === "speech.heard" ? answerTo(sent) : undefined;
    deliveries.push({ id: headers["webhook-id"], ids, body, signed: isSigned(body, headers), answer, speak });
    if (answer === "reset") request.socket.resetAndDestroy();
    else if (speak)
      response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify({ speak }));
    else if (answer !== "hang") response.writeHead(answer === "accept" ? 204 : 500).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    secret,
    deliveries,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
