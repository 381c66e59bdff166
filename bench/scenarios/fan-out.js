import { once } from "node:events";
import { compare, perSecond, ratioRow, Tally } from "../measure.js";
import { startGateway, startRival } from "../processes.js";
import { openGet } from "../sockets.js";
import { MARK, moves, startWorld } from "../world.js";

const READERS = 1000;
const EVENTS_AT_ONCE = 5;
const WARM_UP_BURSTS = 40;
const BURSTS = 120;

/** Events that reach readers each second, when the next few are sent once all have the last. */
async function deliveryRate(world, url, key) {
  const received = new Tally();
  const mark = MARK.charCodeAt(0);
  for (let n = 0; n < READERS; n++) {
    const { socket, request } = await openGet(url, "/v1/events/stream?types=entity.moved", key);
    socket.write(request);
    await once(socket, "data");
    socket.on("data", (chunk) => {
      for (let at = chunk.indexOf(mark); at !== -1; at = chunk.indexOf(mark, at + 1)) received.add();
    });
  }
  let sent = 0;
  const send = async (bursts) => {
    for (let n = 0; n < bursts; n++) {
      world.send(moves(sent, EVENTS_AT_ONCE));
      sent += EVENTS_AT_ONCE;
      await received.reach(sent * READERS);
    }
  };
  await send(WARM_UP_BURSTS);
  return perSecond(BURSTS * EVENTS_AT_ONCE * READERS, () => send(BURSTS));
}

export async function fanOut(rounds) {
  let frame;
  const { ours, bare } = await compare(rounds, {
    async ours() {
      const world = await startWorld();
      const gateway = await startGateway(world);
      const scout = await gateway.agent("scout");
      const rate = await deliveryRate(world, gateway.url, scout.key);
      const [event] = (await scout.get("/v1/events?limit=1")).events;
      frame = `id: ${event.id}\ndata: ${JSON.stringify(event)}\n\n`;
      return rate;
    },
    async bare() {
      const world = await startWorld();
      return deliveryRate(world, (await startRival("bare-streams", { world: world.url, frame })).url, "none");
    },
  });
  return [ratioRow("One feed to 1,000 SSE readers", ours, "Bare `node:http`", bare, { atLeast: 0.7 })];
}
