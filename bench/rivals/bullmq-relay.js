import { Queue, Worker } from "bullmq";
import { CONCURRENCY, followCable, options, signedPoster } from "./parts.js";

const { world, receiver, redisPort } = await options();
const connection = { host: "127.0.0.1", port: redisPort };
const post = signedPoster(receiver);
const queue = new Queue("events", {
  connection,
  defaultJobOptions: { removeOnComplete: true, attempts: 10 },
});
const worker = new Worker("events", (job) => post(`msg_${job.id}`, JSON.stringify(job.data)), {
  connection,
  concurrency: CONCURRENCY,
});
await Promise.all([queue.waitUntilReady(), worker.waitUntilReady()]);
await followCable(world, (entity) => queue.add("entity", entity));
process.send({});
