import { type Scope, z } from "worldgate/adapter";
import type { Account } from "./settings.js";
import type { Fields } from "./wire.js";

type AccountContext = Scope & { readonly account: Account };

/** Logs an account in with its password, or registers it and stores the password that the game issues. */
export class Credentials {
  /** Resolves once a password that the game has just issued is durable. */
  passwordStored: Promise<void> = Promise.resolve();
  private readonly context: AccountContext;
  private readonly key: string;
  private password: string | undefined;

  constructor(context: AccountContext) {
    this.context = context;
    this.key = `password/${context.account.username.toLowerCase()}`;
  }

  async load(): Promise<void> {
    const { account, storage, addSecret } = this.context;
    this.password = account.password ?? (await storage.get(this.key, z.string()));
    for (const secret of [this.password, account.registrationCode]) if (secret) addSecret(secret);
  }

  /** Whether there is no password yet, so that connecting registers a new player. */
  get registers(): boolean {
    return this.password === undefined;
  }

  get request(): { command: string; payload: Fields } {
    const { username, empire, registrationCode } = this.context.account;
    return this.registers
      ? {
          command: "spacemolt_auth/register",
          payload: { username, empire, registration_code: registrationCode },
        }
      : { command: "spacemolt_auth/login", payload: { username, password: this.password } };
  }

  /** The game shows the password once, so it is kept whatever becomes of the connection. */
  keep(password: string): void {
    const { storage, addSecret, log } = this.context;
    addSecret(password);
    this.password = password;
    this.passwordStored = storage.set(this.key, password);
    this.passwordStored.catch((error: unknown) => {
      log.error("the new player's password is not stored yet", { error });
      this.passwordStored = Promise.resolve();
    });
  }
}
