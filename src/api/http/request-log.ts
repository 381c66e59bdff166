import { randomUUID } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { Log } from "../../common/log.js";

export const REQUEST_ID_HEADER = "x-request-id";

const SANE_ID = /^[\w.:=+/@-]{1,128}$/;

type Fields = Record<string, unknown>;

/** One request's log. It records the route's template and never the URL, whose path or query may hold a secret. */
export class RequestLog implements Log {
  readonly id: string;
  /** The caller's id, once the request has been authenticated. */
  caller: string | undefined;
  private readonly log: Log;
  private readonly method: string | undefined;
  private readonly route: string | undefined;
  private readonly startedAt = performance.now();

  constructor(log: Log, { method, headers }: IncomingMessage, route: string | undefined) {
    const given = headers[REQUEST_ID_HEADER];
    this.id = typeof given === "string" && SANE_ID.test(given) ? given : randomUUID();
    this.log = log;
    this.method = method;
    this.route = route;
  }

  debug(message: string, fields?: Fields): void {
    this.write("debug", message, fields);
  }

  info(message: string, fields?: Fields): void {
    this.write("info", message, fields);
  }

  warn(message: string, fields?: Fields): void {
    this.write("warn", message, fields);
  }

  error(message: string, fields?: Fields): void {
    this.write("error", message, fields);
  }

  answered(status: number): void {
    this.debug("request", { status, ms: Math.round(performance.now() - this.startedAt) });
  }

  private write(level: keyof Log, message: string, fields: Fields | undefined): void {
    const { id: requestId, method, route, caller } = this;
    this.log[level](message, { requestId, method, route, caller, ...fields });
  }
}
