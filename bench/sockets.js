import { once } from "node:events";
import { connect } from "node:net";
import { afterTrial } from "./processes.js";

/** A bare socket and the bytes of one GET. An HTTP client would cost more than the servers being measured. */
export async function openGet(url, path, key) {
  const socket = connect({ host: "127.0.0.1", port: Number(new URL(url).port), noDelay: true }).on(
    "error",
    () => {},
  );
  afterTrial(() => socket.destroy());
  await once(socket, "connect");
  return {
    socket,
    request: Buffer.from(`GET ${path} HTTP/1.1\r\nHost: bench\r\nAuthorization: Bearer ${key}\r\n\r\n`),
  };
}
