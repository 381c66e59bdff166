import { type RequestOptions, Worldgate, WorldgateApiError } from "../../client/index.js";
import { plainFetch } from "../../common/plain-http.js";
import { SetupError } from "../../common/setup-error.js";
import type { Action } from "../../model/action.js";
import type { Agent } from "../../model/agent.js";
import { messageOf } from "../../model/errors.js";
import { Slug } from "../../model/fields.js";
import type { RemoteFlags } from "./flags.js";
import { printable } from "./output.js";

/** Longer than the 25 seconds for which the gateway holds an action's request. */
const ANSWER_SECONDS = 45;

/** `waitSeconds` is how much longer the gateway has been asked to hold the request. */
type Options = RequestOptions & { waitSeconds?: number | undefined };

/** Turns an API error into a one-line `SetupError`. Any other error is returned unchanged. */
export function toSetupError(error: unknown): unknown {
  if (!(error instanceof WorldgateApiError)) return error;
  return new SetupError(printable(`${error.message} (${error.code})`), { cause: error });
}

/** The path of a world or an agent. The id is checked here, since one such as ".." would change the route. */
export function pathOf(collection: "worlds" | "agents", id: string): string {
  if (Slug.safeParse(id).success) return `/v1/${collection}/${id}`;
  throw new SetupError(printable(`${JSON.stringify(id)} is no id. "worldgate ${collection}" lists them.`));
}

async function withTimeout<T>(seconds: number, request: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const silence = new AbortController();
  const giveUp = (): void =>
    silence.abort(new SetupError("The gateway did not answer. Check that it is running, and the URL."));
  const timer = setTimeout(giveUp, seconds * 1000).unref();
  try {
    return await request(silence.signal);
  } finally {
    clearTimeout(timer);
  }
}

/** The running gateway that a command calls, with timeouts and errors worded for a person. */
export class RemoteGateway {
  readonly client: Worldgate;

  private constructor(flags: RemoteFlags & { key: string }) {
    try {
      this.client = new Worldgate({ url: flags.url, key: flags.key, agent: flags.agent, fetch: plainFetch });
    } catch (error) {
      throw new SetupError(messageOf(error).replace(/^"(\w+)"/, "The $1"));
    }
  }

  static async open(flags: RemoteFlags): Promise<RemoteGateway> {
    const key = flags.key || (await import("./admin-key.js")).findAdminKey(flags.url, flags.data);
    return new RemoteGateway({ ...flags, key });
  }

  /** For commands that need an agent. With the admin key and no --agent, it acts as the only agent that exists. */
  static async asAgent(flags: RemoteFlags): Promise<RemoteGateway> {
    const gateway = await RemoteGateway.open(flags);
    if (flags.agent) return gateway;
    const agents = await gateway.agentsIfAdmin();
    if (!agents) return gateway;
    const [only, other] = agents;
    if (!only) throw new SetupError('There is no agent yet. Run "worldgate agents create scout".');
    if (other) throw new SetupError('Say who acts, with --agent. "worldgate agents" lists them.');
    return RemoteGateway.open({ ...flags, agent: only.id });
  }

  request<T>(method: string, path: string, options: Options = {}): Promise<T> {
    return this.send<T>(method, path, options).catch((error: unknown) => Promise.reject(toSetupError(error)));
  }

  /** Starts an action. An action that fails immediately is returned rather than thrown, like one that fails later. */
  begin(path: string, options: RequestOptions): Promise<Action> {
    return this.send<Action>("POST", path, options).catch(
      (error: unknown) =>
        (error instanceof WorldgateApiError && error.action) || Promise.reject(toSetupError(error)),
    );
  }

  /** Every page of a list. */
  async list<T>(name: "worlds" | "agents"): Promise<T[]> {
    const items: T[] = [];
    let cursor: string | undefined;
    do {
      const page = await this.request<Record<typeof name, T[]> & { next?: string }>("GET", `/v1/${name}`, {
        query: { cursor },
      });
      items.push(...page[name]);
      cursor = page.next;
    } while (cursor !== undefined);
    return items;
  }

  private async agentsIfAdmin(): Promise<Agent[] | undefined> {
    try {
      return (await this.send<{ agents: Agent[] }>("GET", "/v1/agents", { query: { limit: 2 } })).agents;
    } catch (error) {
      if (error instanceof WorldgateApiError && error.code === "forbidden") return undefined;
      throw toSetupError(error);
    }
  }

  private async send<T>(method: string, path: string, { waitSeconds = 0, ...options }: Options): Promise<T> {
    const reply = await withTimeout(ANSWER_SECONDS + waitSeconds, (signal) =>
      this.client.request<T>(method, path, { ...options, signal }),
    );
    // Many a web server answers every path with a page.
    if (typeof reply === "string" && options.query?.format !== "text") {
      throw new SetupError("What answered is not a Worldgate gateway. Check --url.");
    }
    return reply;
  }
}
