import { createServer } from "node:http";
import { followCable, listen, options } from "./parts.js";

const { world, frame } = await options();
const bytes = Buffer.from(frame);
const readers = [];
let due = 0;

/** All that came in one turn goes out as one write, as it does from the gateway. */
function flush() {
  const batch = Buffer.concat(Array(due).fill(bytes));
  due = 0;
  for (const reader of readers) reader.write(batch);
}

await followCable(world, () => due++ === 0 && setImmediate(flush));
await listen(
  createServer((_request, response) => {
    response.writeHead(200, { "content-type": "text/event-stream" }).write(": connected\n\n");
    readers.push(response);
  }),
);
