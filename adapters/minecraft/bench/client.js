import { Agent, request } from "node:http";
import { text } from "node:stream/consumers";

// Without a limit, a stalled server would get a new connection for each waiting request, and refuse some.
const agent = new Agent({ keepAlive: true, maxSockets: 64 });

/** Resolves to the reply's text. With a body it is a POST. */
export function ask(url, { key, body } = {}) {
  return new Promise((resolve, reject) => {
    const options = {
      agent,
      method: body ? "POST" : "GET",
      headers: key ? { authorization: `Bearer ${key}` } : {},
    };
    request(url, options, (reply) => resolve(text(reply)))
      .on("error", reject)
      .end(JSON.stringify(body));
  });
}
