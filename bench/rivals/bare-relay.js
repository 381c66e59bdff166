import { CONCURRENCY, followCable, options, signedPoster } from "./parts.js";

const { world, receiver } = await options();
const post = signedPoster(receiver);
const waiting = [];
let taken = 0;
let workers = 0;

async function work() {
  workers++;
  while (taken < waiting.length) {
    const entity = waiting[taken];
    waiting[taken++] = undefined;
    await post(`msg_${taken}`, JSON.stringify(entity));
  }
  workers--;
}

await followCable(world, (entity) => {
  waiting.push(entity);
  if (workers < CONCURRENCY) work();
});
process.send({});
