import { type Channel, channel } from "node:diagnostics_channel";
import type { z } from "zod";

/** What the kit's HTTP client and sockets exchange with a world. Request headers are left out, since they hold credentials. */
export type Traffic =
  | { kind: "request"; exchange: number; method: string; url: string; body?: string | undefined }
  /** `reply` is absent where none came. */
  | {
      kind: "reply";
      exchange: number;
      reply?: { status: number; headers: Record<string, unknown>; text: string };
    }
  /** `status` is set where the world answered with HTTP instead of opening the socket. */
  | { kind: "open"; socket: number; url: string; status?: number | undefined }
  | { kind: "sent" | "received"; socket: number; text: string }
  /** The socket was closed by the world or the network, not by the gateway. */
  | { kind: "closed"; socket: number; code: number };

/** A value from a world, and the schema that an adapter read it with. */
export interface Reading {
  schema: z.ZodType;
  value: unknown;
}

class Topic<T> {
  private readonly channel: Channel;

  constructor(name: string) {
    this.channel = channel(name);
  }

  /** The message is built only if someone listens. */
  publish(build: () => T): void {
    if (this.channel.hasSubscribers) this.channel.publish(build());
  }

  /** Returns the call that ends the subscription. */
  subscribe(listener: (message: T) => void): () => void {
    const onMessage = (message: unknown): void => listener(message as T);
    this.channel.subscribe(onMessage);
    return () => void this.channel.unsubscribe(onMessage);
  }
}

/** `worldgate doctor` subscribes to these two topics. A normal gateway does not. */
export const traffic: Topic<Traffic> = new Topic("worldgate:traffic");
export const readings: Topic<Reading> = new Topic("worldgate:readings");
