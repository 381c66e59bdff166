import type { z } from "zod";
import type { Storage } from "../adapter/scope.js";
import type { Vault } from "../common/vault.js";
import type { EventLog } from "../events/event-log.js";
import { WorldgateError } from "../model/errors.js";
import { Collection, type Write } from "../store/store.js";

const MAX_SEALED_CHARS = 1_400_000;
// No agent id starts with a dash.
const WORLD_OWNED = "-";

export const SEALED_COLLECTION = "sealed";

/** The store key of an adapter's value. Without an agent, the value belongs to the world. */
export function sealedKey(world: string, agent: string | undefined, key: string): string {
  return `${agent ?? WORLD_OWNED}/${world}/${encodeURIComponent(key)}`;
}

/** Encrypted storage for adapters that outlives restarts. Each world and each avatar has its own keys. */
export class SealedStorage {
  private readonly log: EventLog;
  private readonly vault: Vault;
  private readonly values: Collection<string>;
  /** One for each agent. It aborts on deletion, so that a late write cannot reach a new agent with the same id. */
  private readonly agentLifetimes = new Map<string, AbortController>();

  constructor(log: EventLog, vault: Vault) {
    this.log = log;
    this.vault = vault;
    this.values = new Collection(log.store, SEALED_COLLECTION);
  }

  storageFor(world: string, agent: string = WORLD_OWNED): Storage {
    const lifetime = this.agentLifetimes.get(agent) ?? new AbortController();
    this.agentLifetimes.set(agent, lifetime);
    const keyOf = (key: string): string => {
      lifetime.signal.throwIfAborted();
      return sealedKey(world, agent, key);
    };
    // `append` retries after a store failure, so a password that the world shows only once is not lost.
    const commit = async (write: Write): Promise<void> => {
      this.log.append(undefined, [write]);
      await this.log.flush();
    };
    return {
      get: async <T>(key: string, schema: z.ZodType<T>): Promise<T | undefined> => {
        const sealed = await this.values.get(keyOf(key));
        return sealed === undefined ? undefined : schema.safeParse(this.vault.open(keyOf(key), sealed)).data;
      },
      set: async (key, value) => {
        const sealed = this.vault.seal(keyOf(key), value ?? null);
        if (sealed.length > MAX_SEALED_CHARS) throw new RangeError(`The value of "${key}" is over 1 MB`);
        await commit(this.values.put(keyOf(key), sealed));
      },
      delete: (key) => commit(this.values.delete(keyOf(key))),
    };
  }

  async forget(agent: string): Promise<void> {
    this.agentLifetimes.get(agent)?.abort(new WorldgateError("forbidden", "The agent has been deleted."));
    this.agentLifetimes.delete(agent);
    await this.log.clear(this.values.name, `${agent}/`);
  }
}
