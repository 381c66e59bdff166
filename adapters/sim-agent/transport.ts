import type { Reply } from "./wire.js";

/** The commands that we send, each with its path on the bridge. Revoking tokens is left out on purpose. */
export const BRIDGE_PATHS = {
  registerBot: "register",
  authenticate: "authenticate",
  speak: "speak",
  move: "move",
  getRoomState: "get-room-state",
  getSelf: "get-self",
  releaseLock: "release-lock",
  listBots: "list",
  destroyBot: "destroy",
};

export type Verb = keyof typeof BRIDGE_PATHS;
export type Arguments = Record<string, unknown>;

/** Whether a command changes the world, so that a lost reply leaves its outcome unknown. */
export function hasEffect(verb: Verb): boolean {
  return ["registerBot", "speak", "move", "destroyBot"].includes(verb);
}

/** A way to the game host. */
export interface Transport {
  /** Resolves once commands can be sent. */
  whenReady?(): Promise<void>;
  /** Sends once. Resolves to undefined when the command went out and no host answered. */
  send(verb: Verb, args: Arguments): Promise<Reply | undefined>;
}
