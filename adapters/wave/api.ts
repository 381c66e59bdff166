import {
  createHttp,
  type Http,
  outcomeUnknown,
  parseFrame,
  type Scope,
  Serial,
  safeParseFrame,
  WorldClock,
  WorldgateError,
  z,
} from "worldgate/adapter";
import type { Account } from "./config.js";
import { Grant, OperationReply, Refusal } from "./wire.js";

export const RPC_PATH = "/robot/dataapi/rpc";

const TOKEN_SECONDS = 3600;
const RENEW_AT_SHARE = 0.8;
const TOKEN_ADVICE =
  "Check clientId and clientSecret. The robot must also be unpaused and have a verified callback URL, even to poll.";

export interface Operation {
  method: string;
  params: Record<string, unknown>;
}

export interface Outcome {
  data?: unknown;
  /** The server's message, if the operation failed. */
  error?: string | undefined;
}

/** An operation's data. Throws if the server refused it. */
export function dataOf({ data, error }: Outcome = {}): unknown {
  if (error === undefined) return data;
  throw new WorldgateError("refused", `Wave refused: ${error}`, { native: error });
}

/** Parses the data of a successful write, and throws `outcome_unknown` if it is unreadable. */
export function readWritten<T>(schema: z.ZodType<T>, data: unknown): T {
  const parsed = safeParseFrame(schema, data);
  if (!parsed.success) throw outcomeUnknown("the reply did not say what was made");
  return parsed.data;
}

/** One robot's access to the Data API. It talks to the configured server alone, whatever replies suggest. */
export class DataApi {
  readonly http: Http;
  readonly clock = new WorldClock();
  private readonly scope: Scope;
  private readonly account: Account;
  private readonly renewals = new Serial();
  private grant: { token: string; renewAt: number } | undefined;

  constructor(scope: Scope, account: Account, url: string) {
    this.scope = scope;
    this.account = account;
    this.http = createHttp(scope, url);
  }

  /** A token with time left on it, other than the one that was just `rejected`. */
  token(rejected?: string): Promise<string> {
    return this.renewals.run("token", async () => {
      const { grant } = this;
      return grant && grant.token !== rejected && performance.now() < grant.renewAt
        ? grant.token
        : this.renew();
    });
  }

  /** Sends operations in one request. Replies may lack an id, so they are matched by position. */
  async batch(operations: Operation[], readOnly = false): Promise<Outcome[]> {
    const json = operations.map((operation, index) => ({ id: `op-${index}`, ...operation }));
    const send = (token: string): ReturnType<Http> =>
      this.http("POST", RPC_PATH, { json, readOnly, headers: { authorization: `Bearer ${token}` } });
    const token = await this.token();
    const first = await send(token);
    const reply = first.status === 401 ? await send(await this.token(token)) : first;
    this.clock.set(Date.parse(String(reply.headers.date)));
    return reply.read(z.array(OperationReply).length(operations.length)).map((entry) => ({
      data: entry?.data ?? undefined,
      error: entry?.error ? (entry.error.message ?? "no reason given") : undefined,
    }));
  }

  private async renew(): Promise<string> {
    const { clientId, clientSecret } = this.account;
    const form = {
      grant_type: "client_credentials",
      client_id: clientId,
      client_secret: clientSecret,
      // Without `expiry`, the token may last a century.
      expiry: String(TOKEN_SECONDS),
    };
    const reply = await this.http("POST", "/robot/dataapi/token", { form, readOnly: true });
    if (!reply.ok) {
      const { error, error_description: said = error } = parseFrame(Refusal, reply.json);
      const failure = reply.error(said, error);
      if (failure.code !== "refused") throw failure;
      throw new WorldgateError("refused", `${failure.message} ${TOKEN_ADVICE}`, failure.extras);
    }
    const { access_token: token, expires_in: seconds = TOKEN_SECONDS } = reply.read(Grant);
    this.scope.addSecret(token);
    this.grant = { token, renewAt: performance.now() + seconds * 1000 * RENEW_AT_SHARE };
    return token;
  }
}
