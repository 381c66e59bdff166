import { existsSync, linkSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { newKey } from "../agents/agents.js";
import { SetupError } from "../common/setup-error.js";
import { Vault } from "../common/vault.js";
import type { Environment } from "../config/environment.js";
import { readTextFile } from "../config/text-file.js";
import type { Store } from "../store/store.js";

export const ADMIN_KEY_FILE = "admin.key";
export const SECRET_FILE = "secret.key";

function readKey(value: string | undefined, file: string): string | undefined {
  return value?.trim() || (existsSync(file) && readFileSync(file, "utf8").trim()) || undefined;
}

function createKey(file: string, prefix: string): string {
  const draft = `${file}.${process.pid}`;
  try {
    writeFileSync(draft, `${newKey(prefix)}\n`, { mode: 0o600, flush: true });
    // Nodes that share a data folder may start together. The hard link fails if another node wrote its key first.
    linkSync(draft, file);
  } catch (error) {
    if (!existsSync(draft) || !readKey(undefined, draft)) throw error;
    if (!readKey(undefined, file)) renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
  return readFileSync(file, "utf8").trim();
}

export function loadAdminKey(dataDir: string, env: Environment): string {
  const file = join(dataDir, ADMIN_KEY_FILE);
  // Windows PowerShell's ">" writes UTF-16.
  const given = env.WORLDGATE_ADMIN_KEY?.trim() || (existsSync(file) && readTextFile(file).trim());
  const key = given || createKey(file, "wga");
  if (/^[!-~]+$/.test(key)) return key;
  throw new SetupError("WORLDGATE_ADMIN_KEY must be ASCII without spaces, since it travels in a header.");
}

/** False for a store that no gateway has opened yet. */
export async function hasSecret(store: Pick<Store, "get">): Promise<boolean> {
  return (await store.get("meta", "secret-check")) !== undefined;
}

/** The vault for this store. A secret other than the one that sealed the store is refused before any use. */
export async function openVault(
  dataDir: string,
  env: Environment,
  store: Pick<Store, "get" | "putIfAbsent" | "peers">,
  vaultFor: (secret: string) => Vault = (secret) => new Vault(secret),
): Promise<Vault> {
  const file = join(dataDir, SECRET_FILE);
  const isSealed = await hasSecret(store);
  const secret = readKey(env.WORLDGATE_SECRET, file) ?? (isSealed ? undefined : createKey(file, "wgs"));
  const vault = secret === undefined ? undefined : vaultFor(secret);
  const check = JSON.stringify(vault?.digest("secret-check"));
  if (vault && check === (await store.putIfAbsent("meta", "secret-check", check))) return vault;
  const shared = store.peers ? " Every node needs the same WORLDGATE_SECRET and WORLDGATE_ADMIN_KEY." : "";
  throw new SetupError(
    `This store was sealed with another secret. Set WORLDGATE_SECRET to the original, or restore ${file}.${shared} ` +
      "Nothing was changed.",
  );
}
