import { compare, perSecond, ratioRow, Tally } from "../measure.js";
import { startGateway, startRival } from "../processes.js";
import { openGet } from "../sockets.js";
import { crowd, startWorld } from "../world.js";

const PATH = "/v1/worlds/rc/look";
const CONNECTIONS = 16;
const WARM_UP = 8000;
const REQUESTS = 15_000;

async function requestRate(url, key) {
  const replies = new Tally();
  const ask = async () => {
    const { socket, request } = await openGet(url, PATH, key);
    let awaited = 0;
    socket.on("data", (chunk) => {
      if (awaited === 0) {
        const head = chunk.toString("latin1", 0, chunk.indexOf("\r\n\r\n") + 4);
        if (!head.startsWith("HTTP/1.1 200")) throw new Error(head);
        awaited = head.length + Number(/content-length: (\d+)/i.exec(head)[1]);
      }
      awaited -= chunk.length;
      if (awaited > 0) return;
      replies.add();
      if (replies.count < WARM_UP + REQUESTS) socket.write(request);
    });
    socket.write(request);
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, ask));
  await replies.reach(WARM_UP);
  return perSecond(REQUESTS, () => replies.reach(WARM_UP + REQUESTS));
}

export async function look(rounds) {
  let reply;
  const among = async (count) => {
    const gateway = await startGateway(await startWorld(crowd(count)));
    const scout = await gateway.agent("scout");
    await scout.act("rc", "join");
    reply = await scout.get(PATH);
    if (reply.total !== count) throw new Error(`The avatar sees ${reply.total} entities, not ${count}`);
    return requestRate(gateway.url, scout.key);
  };
  const { large, small, bare } = await compare(rounds, {
    large: () => among(100_000),
    small: () => among(10_000),
    bare: async () => requestRate((await startRival("bare-hono", { reply })).url, "none"),
  });
  return [
    ratioRow("`look` among 10,000 entities", small, "Bare Hono", bare, { atLeast: 0.5 }),
    ratioRow("`look` among 100,000", large, "Among 10,000", small, { atLeast: 0.8 }),
  ];
}
