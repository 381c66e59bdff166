import {
  createHttp,
  type Http,
  type HttpReply,
  type HttpRequest,
  parseEach,
  type WorldContext,
  type z,
} from "worldgate/adapter";
import { PERIOD_MS } from "./budgets/bucket.js";
import { Budgets, RATES_PATH } from "./budgets/budgets.js";
import { fromRates, RatesReply } from "./budgets/reports.js";
import { failureOf } from "./refusals.js";
import type { Settings } from "./settings.js";
import { Page } from "./wire.js";

const RATES_REFRESH_MS = 600_000;
const MAX_TRIES = 3;
const MAX_PAGES = 200;

export interface Call extends Pick<HttpRequest, "query" | "json"> {
  token?: string | undefined;
  signal?: AbortSignal | undefined;
  /** Called after each reply, with how long polling must pause to stay within its share of the rate limit. */
  onReply?: ((restMs: number) => void) | undefined;
}

/** The game's HTTP API, used within its rate limits. */
export class Api {
  readonly budgets: Budgets;
  private readonly world: WorldContext<Settings>;
  private readonly http: Http;
  private ratesDueAt = 0;

  constructor(world: WorldContext<Settings>) {
    this.world = world;
    this.http = createHttp(world, world.settings.url);
    this.budgets = Budgets.for(world);
  }

  /** Resolves for any status. Only a 429 is tried again, since it had no effect. */
  async send(method: "GET" | "POST", path: string, call: Call): Promise<HttpReply> {
    const { token, query, json, signal = this.world.signal } = call;
    const { budgets } = this;
    const headers = token === undefined ? undefined : { authorization: `Bearer ${token}` };
    for (let tries = 1; ; tries++) {
      await budgets.bucketFor(method, path).take(signal);
      const reply = await this.http(method, path, { query, json, headers });
      const charged = budgets.noteReply(method, path, reply);
      call.onReply?.(budgets.pollingRestMs(charged));
      if (reply.status !== 429) return reply;
      charged.pause(this.pauseAfter(reply, tries));
      if (tries === MAX_TRIES) return reply;
    }
  }

  async get<T>(path: string, schema: z.ZodType<T>, call: Call = {}): Promise<T> {
    const reply = await this.send("GET", path, call);
    if (!reply.ok) throw failureOf(reply);
    return reply.read(schema);
  }

  /** Every page of a list. Items that cannot be read are skipped. */
  async list<T>(path: string, item: z.ZodType<T>, call: Call): Promise<T[]> {
    const items: T[] = [];
    for (let page = 1; page <= MAX_PAGES; page++) {
      const { data, pages = 1 } = await this.get(path, Page, { ...call, query: { ...call.query, page } });
      items.push(...parseEach(this.world, item, data));
      if (page >= pages) break;
    }
    return items;
  }

  /** Asks now and then what is left of each budget, and when it refills. Play goes on without the answer. */
  async refreshRates(token: string, signal: AbortSignal): Promise<void> {
    if (performance.now() < this.ratesDueAt) return;
    this.ratesDueAt = performance.now() + this.budgets.scaled(RATES_REFRESH_MS);
    try {
      const { data } = await this.get(RATES_PATH, RatesReply, { token, signal });
      this.budgets.noteAll((bucket) => fromRates(data, bucket));
    } catch (error) {
      signal.throwIfAborted();
      this.world.log.warn("could not read the rate limits", { error });
    }
  }

  private pauseAfter({ headers }: HttpReply, tries: number): number {
    const stated = Number(headers["retry-after"]);
    return stated > 0
      ? Math.min(stated * 1000, PERIOD_MS.hour)
      : this.budgets.scaled(tries * PERIOD_MS.second);
  }
}
