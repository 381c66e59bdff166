import { once } from "node:events";
import { get } from "node:http";
import { closing } from "./gateway.js";

/** Opens a stream of server-sent events, and collects its frames as they come. */
export async function openSse(url, key, headers = {}) {
  const request = get(url, { agent: false, headers: { authorization: `Bearer ${key}`, ...headers } });
  const [response] = await once(request, "response");
  const stream = {
    response,
    /** Each frame's fields by name. A comment is under `comment`. */
    frames: [],
    ended: false,
    events: () => stream.frames.filter(({ data }) => data).map(({ data }) => JSON.parse(data)),
    /** What an EventSource would send as `Last-Event-ID`. */
    lastId: () => stream.frames.findLast(({ id }) => id)?.id,
    close: () => request.destroy(),
  };
  let unfinished = "";
  response.setEncoding("utf8").on("data", (chunk) => {
    const blocks = (unfinished + chunk).split("\n\n");
    unfinished = blocks.pop();
    for (const block of blocks) {
      const fields = block.split("\n").map((line) => /^([^:]*): ?(.*)$/s.exec(line));
      stream.frames.push(Object.fromEntries(fields.map(([, name, value]) => [name || "comment", value])));
    }
  });
  // A cut connection is an error first, and then closes like any other.
  response.on("error", () => {});
  response.on("close", () => {
    stream.ended = true;
  });
  return closing(stream);
}
