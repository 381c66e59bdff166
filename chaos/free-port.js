import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

// Below the range that the system hands out, so that no other socket is given the port before its server starts.
const [LOWEST, HIGHEST] = [20_000, 32_000];

/** An unused port on loopback, for a server that cannot choose its own. */
export async function freePort() {
  for (;;) {
    const port = randomInt(LOWEST, HIGHEST);
    const server = createServer();
    try {
      await once(server.listen(port, "127.0.0.1"), "listening");
    } catch (error) {
      if (error.code === "EADDRINUSE") continue;
      throw error;
    }
    await once(server.close(), "close");
    return port;
  }
}
