import { repeat } from "./waiting.js";
import { FOLLOWED } from "./webhooks.js";

const WORLDS = `worlds=${FOLLOWED.worlds}`;

export async function readLog(client) {
  const log = [];
  for (let after = "start"; ; ) {
    const { events, next } = await client.get(`/v1/events?${WORLDS}&limit=1000&after=${after}`);
    if (events.length === 0) return log;
    log.push(...events);
    after = next;
  }
}

/** Long-polls from the start of the log into `shown`. */
export function followByPolling(client, shown, signal) {
  let after = "start";
  const poll = async () => {
    const { events, next } = await client.get(`/v1/events?${WORLDS}&wait=1&limit=1000&after=${after}`);
    shown.push(...events);
    after = next;
  };
  return repeat(signal, () => 10, poll);
}

/** Reads server-sent events from the start of the log into `shown`, resuming with `Last-Event-ID`. */
export function followByStream(client, shown, signal) {
  const read = async (response) => {
    let unfinished = "";
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
      const frames = (unfinished + chunk).split("\n\n");
      unfinished = frames.pop();
      for (const frame of frames) {
        const data = /^data: (.*)$/m.exec(frame);
        if (data) shown.push(JSON.parse(data[1]));
      }
    }
  };
  const connect = () => {
    const headers = { "last-event-id": shown.at(-1)?.id ?? "start" };
    return client.attempt("GET", `/v1/events/stream?${WORLDS}`, { headers }, read);
  };
  return repeat(signal, () => 25, connect);
}
