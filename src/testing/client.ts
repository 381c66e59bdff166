import { text as readText } from "node:stream/consumers";
import { headersOf, sendRequest } from "../common/plain-http.js";
import type { Action } from "../model/action.js";
import type { WorldEvent } from "../model/event.js";

export interface TestReply<T> {
  status: number;
  headers: Headers;
  /** Parsed JSON, or the text of any other reply. */
  body: T;
}

const EVENT_WAIT_MS = 10_000;

/** Calls a gateway over HTTP with one key, as any outside program would. */
export class TestClient {
  readonly key: string;
  private readonly baseUrl: () => string;

  /** `baseUrl` is asked each time, since a restart changes the port. */
  constructor(baseUrl: () => string, key: string) {
    this.baseUrl = baseUrl;
    this.key = key;
  }

  /** Resolves for any status. A string body is sent as it is. */
  async request<T = unknown>(
    method: string,
    path: string,
    body?: unknown,
    headers: Record<string, string> = {},
  ): Promise<TestReply<T>> {
    const reply = await sendRequest(new URL(this.baseUrl() + path), {
      method,
      headers: new Headers({ authorization: `Bearer ${this.key}`, ...headers }),
      body: body === undefined || typeof body === "string" ? body : JSON.stringify(body),
    });
    const text = await readText(reply);
    const isJson = reply.headers["content-type"]?.includes("json");
    return {
      status: reply.statusCode ?? 0,
      headers: headersOf(reply),
      body: isJson ? JSON.parse(text) : text,
    };
  }

  /** The body of a success. Any other status throws. */
  get<T = unknown>(path: string): Promise<T> {
    return this.succeed("GET", path, undefined);
  }

  post<T = unknown>(path: string, body: unknown = {}): Promise<T> {
    return this.succeed("POST", path, body);
  }

  /** Runs a verb, or `commands/<name>`, and throws unless it gets done or is still going. */
  act(world: string, verb: string, body: unknown = {}): Promise<Action> {
    return this.post(`/v1/worlds/${world}/${verb}`, body);
  }

  /** Every event so far that passes the query's filter. */
  async events(query = "", after = "start"): Promise<WorldEvent[]> {
    const { events, next } = await this.readEvents(query, after, 0);
    return events.length === 0 ? [] : [...events, ...(await this.events(query, next))];
  }

  /** The first event, past or coming, that passes the query's filter and the test. */
  async event(
    query: string,
    test: (event: WorldEvent) => boolean = () => true,
    after = "start",
  ): Promise<WorldEvent> {
    const deadline = performance.now() + EVENT_WAIT_MS;
    for (let cursor = after; performance.now() < deadline; ) {
      const { events, next } = await this.readEvents(query, cursor, 1);
      const found = events.find(test);
      if (found) return found;
      cursor = next;
    }
    throw new Error(`No event for "${query}" passed ${test} within ${EVENT_WAIT_MS} ms`);
  }

  private readEvents(
    query: string,
    after: string,
    wait: number,
  ): Promise<{ events: WorldEvent[]; next: string }> {
    return this.get(`/v1/events?after=${after}&wait=${wait}&limit=1000&${query}`);
  }

  private async succeed<T>(method: string, path: string, body: unknown): Promise<T> {
    const reply = await this.request<T>(method, path, body);
    if (reply.status >= 300)
      throw new Error(`${method} ${path} gave ${reply.status}: ${JSON.stringify(reply.body)}`);
    return reply.body;
  }
}
