import { once } from "node:events";
import { createServer } from "node:http";
import { closing } from "../support/gateway.js";

/** An HTTP server on loopback for the length of a test. */
export async function serveHttp(handler) {
  const server = createServer(handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => {
    server.closeAllConnections();
    return new Promise((resolve) => server.close(resolve));
  };
  return closing({ url: `http://127.0.0.1:${server.address().port}`, close });
}
