import { Changes, parseFrame } from "worldgate/adapter";
import { type Fields, Yield } from "./wire.js";

/** The push is sent on the outcome's tick, but a player can mute it, so the wait is short. */
const WAIT_MS = 500;

/** What the ship has mined. The outcome of `mine` omits it, and a separate push with no request id has it. */
export class Yields {
  private latest: Fields | undefined;
  private readonly changes = new Changes();

  receive(payload: Fields): void {
    const { drone_id, resource_id, quantity, remaining, remaining_display } = parseFrame(Yield, payload);
    if (drone_id !== undefined) return;
    this.latest = { resource_id, quantity, remaining: remaining_display ?? remaining };
    this.changes.notify();
  }

  forget(): void {
    this.latest = undefined;
  }

  /** The yield since `forget`. */
  async take(signal: AbortSignal): Promise<Fields | undefined> {
    await this.changes.until(() => this.latest !== undefined, WAIT_MS, signal);
    return this.latest;
  }
}
