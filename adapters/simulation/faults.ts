import type { CannedReply } from "./replies.js";
import { matches, type ReceivedRequest, type RequestMatch } from "./requests.js";

const MAX_ARMED_FAULTS = 1000;

export interface HeldRequest {
  /** Resolves when the request is in. It has had no effect yet. */
  arrived: Promise<ReceivedRequest>;
  /** Lets it take effect and be answered, even if the client has given up meanwhile. */
  release(): void;
}

export type Fault =
  | { kind: "lose" }
  | { kind: "fail"; reply: CannedReply }
  | { kind: "hold"; wait(request: ReceivedRequest): Promise<void> };

/** One-shot faults. A request uses up the oldest one that matches it. */
export class Faults {
  readonly #armed: { match: RequestMatch; fault: Fault }[] = [];

  arm(match: RequestMatch, fault: Fault): void {
    if (this.#armed.length >= MAX_ARMED_FAULTS) throw new Error("Too many faults are waiting for a request");
    this.#armed.push({ match, fault });
  }

  hold(match: RequestMatch): HeldRequest {
    let release = (): void => {};
    const released = new Promise<void>((resolve) => {
      release = resolve;
    });
    let announce = (_request: ReceivedRequest): void => {};
    const arrived = new Promise<ReceivedRequest>((resolve) => {
      announce = resolve;
    });
    const wait = (request: ReceivedRequest): Promise<void> => {
      announce(request);
      return released;
    };
    this.arm(match, { kind: "hold", wait });
    return { arrived, release };
  }

  take(request: ReceivedRequest): Fault | undefined {
    const index = this.#armed.findIndex(({ match }) => matches(match, request));
    return index < 0 ? undefined : this.#armed.splice(index, 1)[0]?.fault;
  }
}
