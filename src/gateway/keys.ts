import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { newKey } from "../agents/agents.js";
import { SetupError } from "../common/setup-error.js";
import { Vault } from "../common/vault.js";
import type { Environment } from "../config/environment.js";
import type { EventLog } from "../events/event-log.js";
import { Collection } from "../store/store.js";

export const ADMIN_KEY_FILE = "admin.key";
const SECRET_FILE = "secret.key";

function readKey(value: string | undefined, file: string): string | undefined {
  return value?.trim() || (existsSync(file) && readFileSync(file, "utf8").trim()) || undefined;
}

function createKey(file: string, prefix: string): string {
  const key = newKey(prefix);
  writeFileSync(file, `${key}\n`, { mode: 0o600, flush: true });
  return key;
}

export function loadAdminKey(dataDir: string, env: Environment): string {
  const file = join(dataDir, ADMIN_KEY_FILE);
  const key = readKey(env.WORLDGATE_ADMIN_KEY, file) ?? createKey(file, "wga");
  if (/^[!-~]+$/.test(key)) return key;
  throw new SetupError("WORLDGATE_ADMIN_KEY must be ASCII without spaces, since it travels in a header.");
}

/** The vault for this store. A secret other than the one that sealed the store is refused before any use. */
export async function openVault(dataDir: string, env: Environment, events: EventLog): Promise<Vault> {
  const file = join(dataDir, SECRET_FILE);
  const meta = new Collection<string>(events.store, "meta");
  const expected = await meta.get("secret-check");
  const secret = readKey(env.WORLDGATE_SECRET, file) ?? (expected ? undefined : createKey(file, "wgs"));
  const vault = secret === undefined ? undefined : new Vault(secret);
  const check = vault?.digest("secret-check");
  if (!vault || !check || (expected && check !== expected)) {
    throw new SetupError(
      `This store was sealed with another secret. Set WORLDGATE_SECRET to the original, or restore ${file}. ` +
        "Nothing was changed.",
    );
  }
  if (!expected) await events.write([meta.put("secret-check", check)]);
  return vault;
}
