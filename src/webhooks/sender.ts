import { Agent } from "undici";
import { retryAfterMs } from "../common/backoff.js";
import { exchange } from "../common/exchange.js";
import { messageOf } from "../model/errors.js";
import type { AddressGuard } from "./address-guard.js";

const MAX_REPLY_BYTES = 64 * 1024;

export interface Attempt {
  ok: boolean;
  /** Absent when no reply came. */
  status?: number | undefined;
  /** Why no reply came. */
  error?: string | undefined;
  retryAfterMs?: number | undefined;
}

/** Posts to receivers, through the address guard. */
export class Sender {
  private readonly guard: AddressGuard;
  private readonly timeoutMs: number;
  private readonly dispatcher: Agent;

  constructor(guard: AddressGuard, timeoutMs: number) {
    this.guard = guard;
    this.timeoutMs = timeoutMs;
    this.dispatcher = new Agent({ connect: { lookup: guard.lookup } });
  }

  /** Never rejects. */
  async post(url: URL, signed: Record<string, string>, body: string): Promise<Attempt> {
    try {
      this.guard.checkLiteral(url);
      const { status, headers } = await exchange(this.dispatcher, {
        url,
        method: "POST",
        headers: { "content-type": "application/json", "user-agent": "Worldgate", ...signed },
        body,
        timeoutMs: this.timeoutMs,
        maxReplyBytes: MAX_REPLY_BYTES,
      });
      return {
        ok: status >= 200 && status < 300,
        status,
        retryAfterMs: retryAfterMs(headers["retry-after"]),
      };
    } catch (error) {
      return { ok: false, error: messageOf(error) };
    }
  }

  close(): Promise<void> {
    return this.dispatcher.destroy();
  }
}
