import type { JoinContext } from "./registrar.js";
import type { Verb } from "./transport.js";
import type { Reply } from "./wire.js";

/** A webhook is `registered` once the bridge accepts it, and `delivering` once a signed line has come. */
export type HookState = "unregistered" | "registered" | "delivering";

/** What the room, the poller and a webhook need of an avatar's bot. */
export interface JoinedBot {
  readonly avatar: JoinContext;
  readonly id: string;
  readonly name: string;
  readonly token: string;
  readonly hook: { readonly state: HookState } | undefined;
  /** Whether the world has stopped listing the bot, as happens when the host's tab is reloaded. */
  readonly missing: boolean;
  noteListed(listed: boolean): void;
  /** Sends a command that takes no lock. Throws if it is refused. */
  ask(verb: Verb): Promise<Reply>;
  /** Gets a token that works. */
  revive(): Promise<void>;
}
