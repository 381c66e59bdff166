import { dirname, resolve } from "node:path";
import type { z } from "zod";
import type { Adapter } from "../adapter/define.js";
import type { ProxySettings } from "../common/proxy.js";
import type { BridgeSpec } from "../model/bridge.js";
import { messageOf } from "../model/errors.js";
import { isRecord } from "../model/input.js";
import type { WorldSpec } from "../worlds/spec.js";
import { readBridge, withBridgeAccounts } from "./bridges.js";
import type { Environment } from "./environment.js";
import { readProxy } from "./proxy.js";
import { ConfigFile, WorldEntry } from "./schema.js";
import { ConfigSource } from "./source.js";

export interface Config extends Omit<z.infer<typeof ConfigFile>, "worlds" | "bridges" | "proxy"> {
  proxy?: ProxySettings | undefined;
  worlds: WorldSpec[];
  bridges: BridgeSpec[];
}

/** Finds the adapter that a config file in `folder` names. What it throws is shown as the key's problem. */
export type AdapterLoader = (name: string, folder: string) => Promise<Adapter>;

async function readWorld(
  source: ConfigSource,
  id: string,
  written: unknown,
  load: (name: string) => Promise<Adapter>,
): Promise<WorldSpec | undefined> {
  const at = ["worlds", id];
  const entry = source.check(WorldEntry, written, at);
  if (!entry) return undefined;
  const { adapter: name, accounts, timing, ...rest } = entry;
  const adapter = await load(name).catch((error: unknown) =>
    source.report([...at, "adapter"], messageOf(error)),
  );
  if (!adapter) return undefined;

  const settings = source.check(adapter.settings, rest, at, Object.keys(WorldEntry.shape));
  for (const [agent, account] of Object.entries(accounts)) {
    if (adapter.account) source.check(adapter.account, account, [...at, "accounts", agent]);
    else source.report([...at, "accounts"], `is not used by ${adapter.name}, where agents need no account`);
  }
  const accountFor = (agent: string): unknown =>
    Object.hasOwn(accounts, agent) ? accounts[agent] : undefined;
  return { id, adapter, settings, timing, accountFor, accountHolders: Object.keys(accounts) };
}

/** Reads a config's text, or throws one `SetupError` that lists every problem by file, line and key. */
export async function parseConfig(
  text: string,
  file: string,
  env: Environment,
  load: AdapterLoader,
): Promise<Config> {
  const folder = dirname(resolve(file));
  const source = new ConfigSource(text, file, env);
  const top = source.check(ConfigFile, source.value, []);

  // Read worlds and bridges from the raw value, so that their problems are listed even if the top level is invalid.
  const entriesOf = (key: string): [string, unknown][] =>
    isRecord(source.value) && isRecord(source.value[key]) ? Object.entries(source.value[key]) : [];
  const specs = new Map<string, WorldSpec | undefined>();
  for (const [id, entry] of entriesOf("worlds")) {
    specs.set(id, await readWorld(source, id, entry, (name) => load(name, folder)));
  }
  const bridges = entriesOf("bridges").flatMap(([id, entry]) => readBridge(source, id, entry, specs) ?? []);
  const proxy = readProxy(source, isRecord(source.value) && source.value.proxy, env);
  if (source.error || !top) throw source.error;
  const worlds = [...specs.values()].flatMap((world) =>
    world ? withBridgeAccounts({ ...world, proxy }, bridges) : [],
  );
  return { ...top, proxy, data: resolve(folder, top.data), worlds, bridges };
}
