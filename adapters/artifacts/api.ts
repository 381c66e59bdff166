import {
  createHttp,
  type Http,
  type HttpReply,
  type HttpRequest,
  Pacer,
  parseEach,
  type WorldContext,
  type z,
} from "worldgate/adapter";
import { failureOf } from "./refusals.js";
import type { Settings } from "./settings.js";
import { Page } from "./wire.js";

const PERIOD_MS = { second: 1000, minute: 60_000, hour: 3_600_000 };
// A little under the game's limits, and spaced: a burst gets a 429 even within them.
const SPACING_MS = 110;
const LIMITS = { data: { minute: 190, hour: 1950 }, action: { minute: 95, hour: 4900 } };
const MAX_TRIES = 3;
const MAX_PAGES = 200;

type Bucket = keyof typeof LIMITS;

export interface Call extends Pick<HttpRequest, "query" | "json"> {
  token?: string | undefined;
  signal?: AbortSignal | undefined;
  /** Called after each reply. */
  onReply?: (() => void) | undefined;
}

/** The game's HTTP API. Its limits are per IP address, so every account shares this one budget. */
export class Api {
  private readonly world: WorldContext<Settings>;
  private readonly http: Http;
  private readonly pacers: Record<Bucket, Pacer>;

  constructor(world: WorldContext<Settings>) {
    this.world = world;
    this.http = createHttp(world, world.settings.url);
    const pacer = (bucket: Bucket): Pacer =>
      new Pacer([
        { count: 1, perMs: this.scaled(SPACING_MS) },
        { count: LIMITS[bucket].minute, perMs: this.scaled(PERIOD_MS.minute) },
        { count: LIMITS[bucket].hour, perMs: this.scaled(PERIOD_MS.hour) },
      ]);
    this.pacers = { data: pacer("data"), action: pacer("action") };
  }

  /** A span of the game's rate limits, under the `rateScale` setting. */
  scaled(ms: number): number {
    return ms / this.world.settings.rateScale;
  }

  /** Resolves for any status. Only a 429 is tried again, since it had no effect. */
  async send(method: "GET" | "POST", path: string, call: Call): Promise<HttpReply> {
    const { token, query, json, signal = this.world.signal } = call;
    const pacer = this.pacers[method === "GET" ? "data" : "action"];
    const headers = token === undefined ? undefined : { authorization: `Bearer ${token}` };
    for (let tries = 1; ; tries++) {
      await pacer.take(signal);
      const reply = await this.http(method, path, { query, json, headers });
      call.onReply?.();
      pacer.pause(this.pauseAfter(reply, tries));
      if (reply.status !== 429 || tries === MAX_TRIES) return reply;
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

  /** Other programs on this address spend the same budget, which only the replies reveal. */
  private pauseAfter({ status, headers }: HttpReply, tries: number): number {
    const stated = Number(headers["retry-after"]);
    if (status === 429 && stated > 0) return Math.min(stated * 1000, PERIOD_MS.hour);
    const usedUp = Object.entries(PERIOD_MS)
      .filter(([period]) => headers[`x-ratelimit-remaining-${period}`] === "0")
      .map(([, ms]) => Math.min(ms, PERIOD_MS.minute));
    return this.scaled(Math.max(status === 429 ? tries * PERIOD_MS.second : 0, ...usedUp));
  }
}
