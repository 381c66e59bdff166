import type { CallbackHandler } from "../adapter/scope.js";
import type { Vault } from "../common/vault.js";
import { onAbort } from "../common/waiting.js";

export const CALLBACK_PATH = "/callbacks";

/** The secret URLs at which worlds send HTTP requests to their adapters. */
export class Callbacks {
  private readonly vault: Vault;
  private readonly publicUrl: string | undefined;
  private readonly handlers = new Map<
    string,
    { handler: CallbackHandler; world: string; agent?: string; url: string }
  >();

  constructor(vault: Vault, publicUrl: string | undefined) {
    this.vault = vault;
    this.publicUrl = publicUrl;
  }

  /** Registers a handler. The secret is derived, not random, so the URL stays the same after a restart. */
  open(
    world: string,
    agent: string | undefined,
    handler: CallbackHandler,
    signal: AbortSignal,
  ): { url: string; secret: string } | undefined {
    if (this.publicUrl === undefined) return undefined;
    const secret = this.vault.digest(`callback/${world}/${agent ?? ""}`);
    const key = `${world}/${secret}`;
    const url = `${this.publicUrl}${CALLBACK_PATH}/${key}`;
    if (!signal.aborted) this.handlers.set(key, { handler, world, agent, url });
    onAbort(signal, () => {
      if (this.handlers.get(key)?.handler === handler) this.handlers.delete(key);
    });
    return { url, secret };
  }

  list(world: string): { agent?: string; url: string }[] {
    return [...this.handlers.values()]
      .filter((open) => open.world === world)
      .map(({ agent, url }) => ({ agent, url }));
  }

  find(world: string, secret: string): CallbackHandler | undefined {
    return this.handlers.get(`${world}/${secret}`)?.handler;
  }
}
