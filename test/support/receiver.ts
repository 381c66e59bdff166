import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { closing } from "./gateway.js";

/**
 * A webhook receiver on loopback. Set `answer` to choose replies: it gets each request and returns
 * a status or `{status, headers, body}`, or a promise of one.
 */
export async function startReceiver() {
  const receiver = {
    url: "",
    /** Every request so far: `{url, headers, body, event, status}`, with `status` set once answered. */
    requests: [],
    answer: (_request) => 200,
    /** The events answered with a success, each checked by the `standardwebhooks` library. */
    verified: (secret) =>
      receiver.requests
        .filter(({ status }) => status < 300)
        .map(({ body, headers }) => new Webhook(secret).verify(body, headers)),
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
  const server = createServer(async (incoming, outgoing) => {
    const body = await text(incoming).catch(() => undefined);
    if (body === undefined) return;
    const request = {
      url: incoming.url,
      headers: incoming.headers,
      body,
      event: JSON.parse(body),
      status: undefined,
    };
    receiver.requests.push(request);
    const answer = await receiver.answer(request);
    const reply = typeof answer === "number" ? { status: answer } : answer;
    request.status = reply.status ?? 200;
    outgoing.writeHead(request.status, reply.headers).end(reply.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  receiver.url = `http://127.0.0.1:${server.address().port}/hook`;
  return closing(receiver);
}
