import { z } from "zod";

const Count = z.int().min(1);

/** The limits that a host may change. Each default is well above real use. */
export const Limits = z.strictObject({
  /** For each key. A key may burst by up to ten seconds' worth of requests. */
  requestsPerSecond: Count.default(2000),
  /** Open streams and waiting requests, for each key. */
  streams: Count.default(2000),
  /** For each agent. */
  webhooks: Count.default(1000),
  /** Answers in a row to other bots, with no person speaking in between. */
  botExchanges: Count.default(25),
});
export type Limits = z.infer<typeof Limits>;
