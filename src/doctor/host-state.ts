import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import type { z } from "zod";
import type { Storage } from "../adapter/scope.js";
import type { Vault } from "../common/vault.js";
import type { Config } from "../config/config.js";
import type { Environment } from "../config/environment.js";
import { hasSecret, openVault } from "../gateway/keys.js";
import type { RecordsAccess } from "../store/records-access.js";
import { openSqliteStore, STORE_FILE } from "../store/sqlite/index.js";
import { accessSqliteRecords } from "../store/sqlite/records-access.js";
import { AVATAR_COLLECTION, type AvatarRecord } from "../worlds/avatar-record.js";
import type { JoinRequest } from "../worlds/join-request.js";
import { SEALED_COLLECTION, sealedKey } from "../worlds/sealed-storage.js";

/** An avatar of the host's gateway, which may be running. */
export interface HostAvatar {
  world: string;
  agent: string;
  name: string;
  /** The account that came with its `join`, if one did. */
  givenAccount: unknown;
}

interface Opened {
  records: RecordsAccess;
  vault: Vault;
}

async function openRecords({ store, data }: Config, create: boolean): Promise<RecordsAccess | undefined> {
  if (create) mkdirSync(data, { recursive: true, mode: 0o700 });
  if (store !== undefined)
    return (await import("../store/redis/records-access.js")).accessRedisRecords(store);
  const file = join(data, STORE_FILE);
  if (create && !existsSync(file)) await openSqliteStore(file).close();
  return existsSync(file) ? accessSqliteRecords(file) : undefined;
}

/** What the host's gateway has stored: who is joined, and the logins that its adapters keep. */
export class HostState {
  private readonly opened: Opened | undefined;

  /** Without a store, as in the sandbox, nothing is known and nothing is kept. */
  constructor(opened?: Opened) {
    this.opened = opened;
  }

  /** `create` makes the store if there is none, since joining can yield a password that is shown only once. */
  static async open(config: Config, env: Environment, create: boolean): Promise<HostState> {
    const records = await openRecords(config, create);
    try {
      if (records && (create || (await hasSecret(records))))
        return new HostState({ records, vault: await openVault(config.data, env, records) });
    } catch (error) {
      await records?.close();
      throw error;
    }
    await records?.close();
    return new HostState();
  }

  async avatars(): Promise<HostAvatar[]> {
    if (!this.opened) return [];
    const { records, vault } = this.opened;
    return [...(await records.all(AVATAR_COLLECTION))].map(([key, json]) => {
      const { agent, name, sealed } = JSON.parse(json) as AvatarRecord;
      const { account } = vault.open(key, sealed) as JoinRequest["given"];
      return { world: key.slice(0, key.indexOf("/")), agent, name, givenAccount: account };
    });
  }

  /** An adapter's storage as the gateway has it. Changes reach the gateway's store only if `durable`. */
  storage(world: string, agent: string | undefined, durable: boolean): Storage {
    const { opened } = this;
    const changed = new Map<string, unknown>();
    const read = async (name: string): Promise<unknown> => {
      const key = sealedKey(world, agent, name);
      const json = await opened?.records.get(SEALED_COLLECTION, key);
      return json === undefined ? undefined : opened?.vault.open(key, JSON.parse(json));
    };
    const change = async (name: string, value: unknown): Promise<void> => {
      changed.set(name, value);
      if (!durable || !opened) return;
      const key = sealedKey(world, agent, name);
      const json = value === undefined ? undefined : JSON.stringify(opened.vault.seal(key, value));
      await opened.records.write({ collection: SEALED_COLLECTION, key, value: json });
    };
    return {
      async get<T>(name: string, schema: z.ZodType<T>): Promise<T | undefined> {
        const value = changed.has(name) ? changed.get(name) : await read(name);
        return value === undefined ? undefined : schema.safeParse(value).data;
      },
      set: (name, value) => change(name, value ?? null),
      delete: (name) => change(name, undefined),
    };
  }

  async close(): Promise<void> {
    await this.opened?.records.close();
  }
}
