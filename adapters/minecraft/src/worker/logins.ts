import type { BotOptions } from "mineflayer";
import auth, { type CacheFactory } from "prismarine-auth";
import { WorldgateError } from "worldgate/adapter";
import type { Tokens } from "../messages.js";
import { messageOf } from "./game.js";

/** What the client library signs in with by default. Its tokens are valid only with the same values. */
const FLOW = {
  flow: "live",
  authTitle: auth.Titles.MinecraftNintendoSwitch,
  deviceType: "Nintendo",
} as const;

export type SignIn = { name: string } | { url: string; code: string };

/** Microsoft logins through the library, with its caches in memory and each change handed on for sealing. */
export class Logins {
  private readonly onChange: (account: string, tokens: Tokens) => void;
  private readonly tokens = new Map<string, Tokens>();
  private readonly underWay = new Map<string, Promise<SignIn>>();

  constructor(onChange: (account: string, tokens: Tokens) => void) {
    this.onChange = onChange;
  }

  /** Resolves to the player's name, or to a code for the host. The library then goes on waiting for the host. */
  signIn(account: string, stored: Tokens): Promise<SignIn> {
    if (!this.tokens.has(account)) this.tokens.set(account, stored);
    const outcome = this.underWay.get(account) ?? this.begin(account);
    this.underWay.set(account, outcome);
    return outcome;
  }

  optionsFor(account: string): Partial<BotOptions> {
    // The library takes a cache factory here, though its types name only a folder.
    const profilesFolder = this.cacheOf(account) as unknown as string;
    // Without a callback it would print a new code. The next join asks for one properly.
    return { ...FLOW, auth: "microsoft", profilesFolder, onMsaCode: () => {} };
  }

  private begin(account: string): Promise<SignIn> {
    return new Promise((resolve, reject) => {
      new auth.Authflow(account, this.cacheOf(account), FLOW, ({ verification_uri, user_code }) =>
        resolve({ url: verification_uri, code: user_code }),
      )
        .getMinecraftJavaToken({ fetchProfile: true })
        .then(({ profile }) => {
          if (profile?.name) resolve({ name: profile.name });
          else
            reject(
              new WorldgateError("refused", "This Microsoft account does not own Minecraft: Java Edition."),
            );
        })
        .catch((error: unknown) => {
          const detail = `The Microsoft login failed (${messageOf(error).slice(0, 200)}). Try again shortly.`;
          reject(new WorldgateError("world_offline", detail));
        })
        .finally(() => this.underWay.delete(account));
    });
  }

  private cacheOf(account: string): CacheFactory {
    return ({ cacheName }) => {
      const read = (): Tokens[string] => this.tokens.get(account)?.[cacheName] ?? {};
      const write = async (value: Tokens[string]): Promise<void> => {
        const tokens = { ...this.tokens.get(account), [cacheName]: value };
        this.tokens.set(account, tokens);
        this.onChange(account, tokens);
      };
      return {
        getCached: async () => read(),
        setCached: write,
        setCachedPartial: (value: Tokens[string]) => write({ ...read(), ...value }),
        reset: () => write({}),
      };
    };
  }
}
