import { createHash } from "node:crypto";
import { type AdapterWorker, type AvatarContext, type Scope, WorldgateError, z } from "worldgate/adapter";
import type { Tokens } from "./messages.js";
import type { Calls } from "./worker/main.js";

const StoredTokens = z.record(z.string(), z.record(z.string(), z.unknown()));

const keyOf = (account: string): string => `microsoft:${createHash("sha256").update(account).digest("hex")}`;

function secretsIn(value: unknown, key = ""): string[] {
  if (typeof value === "string") return /token$/i.test(key) ? [value] : [];
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([name, inner]) => secretsIn(inner, name));
}

/** Microsoft logins. Their tokens live in the world's sealed storage, and never in the library's files. */
export class MicrosoftAccounts {
  private readonly world: Scope;
  private readonly worker: AdapterWorker<Calls>;

  constructor(world: Scope, worker: AdapterWorker<Calls>) {
    this.world = world;
    this.worker = worker;
  }

  /** Resolves to the account's player name. Where the host has yet to sign in, the log tells them how. */
  async signIn(account: string, { agent, signal }: AvatarContext): Promise<string> {
    const tokens = (await this.world.storage.get(keyOf(account), StoredTokens)) ?? {};
    this.hide(tokens);
    const outcome = await this.worker.call("signIn", { account, tokens }, { signal });
    if ("name" in outcome) return outcome.name;
    // Whoever enters the code chooses the account, so no agent may see it.
    this.world.log.warn(`To sign in to Minecraft, open ${outcome.url} and enter ${outcome.code}`, { agent });
    throw new WorldgateError(
      "refused",
      "This Microsoft account is not signed in. Ask the host to enter the code in the gateway's log, then join again.",
    );
  }

  keep(account: string, tokens: Tokens): void {
    this.hide(tokens);
    this.world.storage
      .set(keyOf(account), tokens)
      .catch((error: unknown) => this.world.log.warn("a Microsoft login was not stored", { error }));
  }

  private hide(tokens: Tokens): void {
    for (const secret of secretsIn(tokens)) this.world.addSecret(secret);
  }
}
