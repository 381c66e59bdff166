import { type HttpReply, lenient, safeParseFrame, z } from "worldgate/adapter";
import { Time } from "../wire.js";
import { PERIODS, type Period } from "./bucket.js";

/** What the server says about one window of one bucket. */
export interface Report {
  period: Period;
  limit?: number | undefined;
  remaining?: number | undefined;
  /** When the window resets, on the server's clock. */
  reset?: number | undefined;
}

const Limit = z.int().min(1);
const Remaining = z.int().min(0);
const Digits = z.string().regex(/^\d+$/).transform(Number);
const Window = z.object({ limit: lenient(Limit), remaining: lenient(Remaining), reset: lenient(Time) });
const Published = z.object({ type: z.string(), value: z.string() });

export const RatesReply = z.object({
  data: z.record(z.string(), lenient(z.record(z.string(), lenient(Window)))),
});
export type Rates = z.infer<typeof RatesReply>["data"];

export function fromHeaders({ headers }: HttpReply): Report[] {
  return PERIODS.map((period) => ({
    period,
    limit: Limit.safeParse(Digits.safeParse(headers[`x-ratelimit-limit-${period}`]).data).data,
    remaining: Digits.safeParse(headers[`x-ratelimit-remaining-${period}`]).data,
  }));
}

/** Reads the answer to `GET /my/rates`. */
export function fromRates(rates: Rates, bucket: string): Report[] {
  return PERIODS.map((period) => ({ period, ...rates[bucket]?.[period] }));
}

/** Reads the list in `GET /`, whose values are written as "200/minute". */
export function fromStatus(entries: unknown[], bucket: string): Report[] {
  return entries.flatMap((entry) => {
    const { type, value = "" } = safeParseFrame(Published, entry).data ?? {};
    const [count, unit] = value.split("/");
    const period = PERIODS.find((each) => each === unit);
    return type === bucket && period ? { period, limit: Limit.safeParse(Number(count)).data } : [];
  });
}
