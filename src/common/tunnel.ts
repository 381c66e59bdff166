import { request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { isIP, isIPv6, type Socket } from "node:net";
import { unescape as percentDecode } from "node:querystring";
import { messageOf } from "../model/errors.js";
import { endpointOf } from "./proxy.js";
import { onAbort } from "./waiting.js";

const KEEP_ALIVE_MS = 60_000;

/**
 * Opens a TCP connection through an HTTP proxy, with CONNECT. An error holds nothing of the proxy's reply but
 * its status, since a proxy's error page may repeat the credentials.
 */
export function openTunnel(proxy: URL, host: string, port: number, signal: AbortSignal): Promise<Socket> {
  const authority = `${isIPv6(host) ? `[${host}]` : host}:${port}`;
  const headers: Record<string, string> = { host: authority, connection: "keep-alive" };
  if (proxy.username || proxy.password) {
    const login = `${percentDecode(proxy.username)}:${percentDecode(proxy.password)}`;
    headers["proxy-authorization"] = `Basic ${Buffer.from(login).toString("base64")}`;
  }
  const via = endpointOf(proxy);
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = (via.secure ? httpsRequest : httpRequest)({
      host: via.host,
      port: via.port,
      method: "CONNECT",
      path: authority,
      headers,
      agent: false,
      // Node would otherwise check the proxy's certificate against the Host header.
      servername: isIP(via.host) ? "" : via.host,
    });
    const stopListening = onAbort(signal, () => request.destroy(new Error("no answer in time")));
    request.on("error", (error) => {
      stopListening();
      reject(new Error(`The proxy at ${proxy.host} cannot be reached (${messageOf(error)})`));
    });
    request.on("connect", ({ statusCode: status = 0 }, socket, head) => {
      stopListening();
      if (status >= 200 && status < 300) {
        if (head.length > 0) socket.unshift(head);
        return resolve(socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS));
      }
      socket.destroy();
      const what = status === 407 || status === 401 ? "our login" : `a tunnel to ${authority}`;
      reject(new Error(`The proxy at ${proxy.host} refused ${what} (status ${status})`));
    });
    request.end();
  });
}
