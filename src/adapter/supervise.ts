import { backoffMs } from "../common/backoff.js";
import { Changes, childController, onAbort } from "../common/waiting.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import type { Scope } from "./scope.js";
import { after } from "./timers.js";

// The backoff is reset only by a connection that has stayed online this long.
const STABLE_MS = 10_000;

/** One attempt at a connection. Once it has ended, calls on it do nothing. */
export interface Link {
  /** Aborts when the attempt ends for any reason: close the transport then. */
  readonly signal: AbortSignal;
  /** The transport is open. Starts the deadlines for readiness and silence. */
  opened(): void;
  /** Data arrived. `partial` means part of a long message, which also holds off the ready deadline. */
  alive(partial?: boolean): void;
  /** Logged in, subscribed and holding a snapshot: the scope goes online. */
  ready(): void;
  /** Ends the attempt. Another follows after a backoff, and no sooner than `retryAfterMs`. */
  drop(reason: string, retryAfterMs?: number): void;
  /** Ends for good, as for bad credentials. The scope becomes `failed` with this reason. */
  fail(reason: string): void;
  /** Ends on an error: `refused` fails for good, and anything else drops. */
  end(error: unknown): void;
}

export interface Connection {
  readonly online: boolean;
  /** Resolves once online. Rejects with the cause if the current or next attempt ends first. */
  whenReady(): Promise<void>;
}

export interface SuperviseOptions {
  /** Makes one attempt. If it throws or rejects, the attempt ends as by `link.end`. */
  connect(link: Link): unknown;
  /** Awaited before each attempt and outside its deadlines, as for a shared login budget. */
  before?: (() => Promise<void>) | undefined;
  /** Asked to provoke some data when the line has been quiet for a while. */
  probe?: (() => void) | undefined;
  /** Set for an extra connection whose state is not the scope's status. */
  optional?: boolean | undefined;
}

/**
 * Keeps any kind of connection up for as long as the scope lives, and keeps the scope's status up to date.
 *
 * @example
 * supervise(avatar, { connect(link) {
 *   const socket = net.connect({ port, signal: link.signal }, link.opened);
 *   socket.on("data", () => link.alive()).on("error", link.end).on("close", () => link.drop("closed"));
 * } });
 */
export function supervise(scope: Scope, options: SuperviseOptions): Connection {
  const changes = new Changes();
  const report: Scope["setStatus"] = options.optional
    ? (status, reason) => scope.log.info(`an optional connection is ${status}`, { reason })
    : (status, reason) => scope.setStatus(status, reason);
  let online = false;
  let failures = 0;
  let lastError: WorldgateError | undefined;

  const ended = ({ reason, final, retryAfterMs = 0, onlineMs }: Ending): void => {
    online = false;
    lastError = final
      ? new WorldgateError("refused", reason)
      : new WorldgateError("world_offline", `${reason.replace(/\.$/, "")}. Try again shortly.`, {
          retryAfter: Math.max(1, Math.ceil(retryAfterMs / 1000)),
        });
    report(final ? "failed" : "offline", reason);
    changes.notify();
    if (final) return;
    if (onlineMs >= STABLE_MS) failures = 0;
    const delay = backoffMs(failures++, scope.timing.backoffMinMs, scope.timing.backoffMaxMs);
    after(scope, Math.max(delay, retryAfterMs), attempt);
  };

  const becameReady = (): void => {
    online = true;
    report("online");
    changes.notify();
  };

  const attempt = async (): Promise<void> => {
    if (scope.signal.aborted) return;
    const { link, begin } = createLink(scope, options.probe, becameReady, ended);
    try {
      if (options.before) await options.before();
      if (link.signal.aborted) return;
      begin();
      await options.connect(link);
    } catch (error) {
      link.end(error);
    }
  };

  report("connecting");
  // Deferred, so that callbacks may refer to the connection that this call returns.
  queueMicrotask(() => void attempt());

  return {
    get online(): boolean {
      return online && !scope.signal.aborted;
    },
    async whenReady(): Promise<void> {
      const earlier = lastError?.code === "refused" ? undefined : lastError;
      await changes.until(() => online || lastError !== earlier, Infinity, scope.signal);
      scope.signal.throwIfAborted();
      if (!online) throw lastError;
    },
  };
}

interface Ending {
  reason: string;
  final: boolean;
  retryAfterMs?: number | undefined;
  onlineMs: number;
}

function createLink(
  scope: Scope,
  probe: (() => void) | undefined,
  onReady: () => void,
  onEnd: (ending: Ending) => void,
): { link: Link; begin(): void } {
  const { handshakeMs, readyMs, silenceMs } = scope.timing;
  const controller = childController(scope.signal);
  const { signal } = controller;
  let deadline: NodeJS.Timeout | undefined;
  let watchdog: NodeJS.Timeout | undefined;
  let readyAt: number | undefined;
  let midMessage = false;
  let quietChecks = 0;
  onAbort(signal, () => {
    clearTimeout(deadline);
    clearInterval(watchdog);
  });

  const finish = (reason: string, final: boolean, retryAfterMs?: number): void => {
    if (signal.aborted) return;
    controller.abort(
      new WorldgateError("world_offline", `The connection ended: ${reason}`, { retryAfter: 1 }),
    );
    onEnd({ reason, final, retryAfterMs, onlineMs: readyAt === undefined ? 0 : performance.now() - readyAt });
  };

  const awaitReady = (): void => {
    clearTimeout(deadline);
    deadline = setTimeout(
      () => (midMessage ? awaitReady() : link.drop(`Connected, but not ready within ${readyMs} ms`)),
      readyMs,
    );
  };

  // Count checks instead of reading the clock, so that a stall of this process is not mistaken for the world's silence.
  const checkSilence = (): void => {
    if (++quietChecks > 4) link.drop(`Nothing received for ${silenceMs} ms`);
    else if (quietChecks > 1) probe?.();
  };

  const link: Link = {
    signal,
    opened() {
      if (signal.aborted || watchdog) return;
      watchdog = setInterval(checkSilence, silenceMs / 4);
      if (readyAt === undefined) awaitReady();
    },
    alive(partial = false) {
      quietChecks = 0;
      midMessage = partial;
    },
    ready() {
      if (signal.aborted || readyAt !== undefined) return;
      readyAt = performance.now();
      clearTimeout(deadline);
      onReady();
    },
    drop: (reason, retryAfterMs) => finish(reason, false, retryAfterMs),
    fail: (reason) => finish(reason, true),
    end(error) {
      const retryAfter = WorldgateError.is(error) ? (error.extras.retryAfter ?? 0) : 0;
      const limited = WorldgateError.is(error, "rate_limited");
      finish(messageOf(error), WorldgateError.is(error, "refused"), limited ? retryAfter * 1000 : 0);
    },
  };

  const begin = (): void => {
    deadline = setTimeout(() => link.drop(`No connection within ${handshakeMs} ms`), handshakeMs);
  };
  return { link, begin };
}
