import { once } from "node:events";
import { connect } from "node:net";
import { WebSocket } from "ws";
import { closing } from "../support/gateway.js";

export const LOOPBACK_WEBHOOKS = { webhooks: { allow: ["127.0.0.0/8"] } };

/** The gateway's metrics, by name and labels as written. */
export async function scrape({ admin }) {
  const lines = (await admin.get("/metrics")).split("\n").filter((line) => /^\w/.test(line));
  return Object.fromEntries(
    lines.map((line) => line.split(" ")).map(([name, value]) => [name, Number(value)]),
  );
}

export const openStreams = async (gateway) => (await scrape(gateway)).worldgate_open_streams;

/** Asks for a WebSocket, and resolves to the answer whether or not it is one. */
export function dial({ url }, headers, path = "/v1/events/socket") {
  const ws = new WebSocket(url.replace("http", "ws") + path, { headers }).on("error", () => {});
  const reader = closing({ ended: false, frames: [], close: () => ws.terminate() });
  ws.on("message", (data) => reader.frames.push(String(data)));
  ws.on("close", () => Object.assign(reader, { ended: true }));
  return new Promise((resolve) => {
    const answered = ({ statusCode, headers }) =>
      resolve(Object.assign(reader, { status: statusCode, headers }));
    ws.on("upgrade", answered).on("unexpected-response", (_request, response) => answered(response));
  });
}

export const bearer = ({ key }) => ({ authorization: `Bearer ${key}` });

/** Writes bytes to the gateway as they are, and collects what comes back. */
export async function rawRequest({ url }, text) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  const line = closing({ socket, received: "", ended: false, close: () => socket.destroy() });
  socket.on("data", (chunk) => Object.assign(line, { received: line.received + chunk }));
  socket.on("close", () => Object.assign(line, { ended: true })).on("error", () => {});
  await once(socket, "connect");
  socket.write(text);
  return line;
}
