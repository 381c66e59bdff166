import { once } from "node:events";
import { connect, createServer } from "node:net";

/**
 * The network between one node and Redis. It can hold back what the node sends and deliver it later, even
 * after the node has hung up. `redisPort()` is undefined while no connection may be made.
 */
export async function startLink(redisPort) {
  const sockets = new Set();
  let held;

  function pass(deliver, chunk = "") {
    if (held) held.push({ deliver, chunk });
    else deliver();
  }

  const server = createServer({ noDelay: true }, (node) => {
    const port = redisPort();
    if (!port) return node.destroy();
    const redis = connect({ host: "127.0.0.1", port, noDelay: true });
    for (const socket of [node, redis]) {
      sockets.add(socket);
      // Either end may be killed. "close" follows, and is passed on.
      socket.on("error", () => {}).on("close", () => sockets.delete(socket));
    }
    node.on("data", (chunk) => pass(() => redis.write(chunk), chunk));
    node.on("close", () => pass(() => redis.end()));
    redis.on("data", (chunk) => node.write(chunk));
    redis.on("close", () => node.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  function cut() {
    for (const socket of sockets) socket.destroy();
  }

  return {
    url: `redis://127.0.0.1:${server.address().port}`,
    hold() {
      held = [];
    },
    holds: (text) => held.some(({ chunk }) => chunk.includes(text)),
    release() {
      for (const { deliver } of held) deliver();
      held = undefined;
    },
    cut,
    close() {
      server.close();
      cut();
    },
  };
}
