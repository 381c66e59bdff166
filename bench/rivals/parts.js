import { createHmac, randomBytes } from "node:crypto";
import { once } from "node:events";
import { Pool } from "undici";
import { WebSocket } from "ws";

export const CONCURRENCY = 32;

/** What the benchmark sent to this process on starting it. */
export const options = async () => (await once(process, "message"))[0];

/** Subscribes to the cable and parses each frame. Resolves once the snapshot has come. */
export function followCable(url, onEntity) {
  const ws = new WebSocket(`${url.replace("http", "ws")}/cable`, { skipUTF8Validation: true });
  return new Promise((subscribed) => {
    ws.on("message", (bytes) => {
      const { type, message } = JSON.parse(bytes.toString());
      if (message?.type === "entity") onEntity(message.payload);
      else if (message?.type === "world") subscribed();
      else if (type === "welcome") ws.send('{"command":"subscribe"}');
    });
  });
}

/** Posts one body as a Standard Webhook. */
export function signedPoster(receiver) {
  const pool = new Pool(receiver, { connections: CONCURRENCY });
  const key = randomBytes(32);
  return async (id, body) => {
    const timestamp = String(Math.floor(Date.now() / 1000));
    const signature = createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
    const headers = {
      "content-type": "application/json",
      "webhook-id": id,
      "webhook-timestamp": timestamp,
      "webhook-signature": `v1,${signature}`,
    };
    await (await pool.request({ path: "/", method: "POST", headers, body })).body.dump();
  };
}

export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  process.send({ url: `http://127.0.0.1:${server.address().port}` });
}
