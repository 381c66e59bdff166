import { closeSync, openSync, writeSync } from "node:fs";
import { resolve } from "node:path";
import { createLog } from "../common/log.js";
import { SetupError } from "../common/setup-error.js";
import type { Config } from "../config/config.js";
import { examine } from "../doctor/examination.js";
import { HostState } from "../doctor/host-state.js";
import type { Finding } from "../doctor/observer.js";
import { messageOf } from "../model/errors.js";
import { Slug } from "../model/fields.js";
import { suggest } from "../model/nearest-word.js";
import type { WorldSpec } from "../worlds/spec.js";
import { environmentFor, loadConfig } from "./find-config.js";
import { catchAdapterErrors } from "./outside/containment.js";
import { type Sandbox, startSimulators } from "./sandbox.js";
import { requireConfigFile } from "./setup.js";
import { STOP_SIGNALS } from "./signals.js";

export interface DoctorFlags {
  config?: string;
  data?: string;
  sandbox?: boolean;
  act?: boolean;
  agent?: string;
  seconds: number;
  record?: string;
}

const print = (line: string): void => void process.stdout.write(`${line}\n`);

function printFinding({ step, verdict, detail, advice }: Finding): void {
  print(`  ${verdict.padEnd(8)}${step.padEnd(9)}${detail}`);
  if (advice) print(`${" ".repeat(19)}${advice}`);
}

function chooseWorlds({ worlds }: Config, asked: string | undefined, { record }: DoctorFlags): WorldSpec[] {
  const chosen = worlds.filter(({ id }) => id === (asked ?? id));
  const ids = worlds.map(({ id }) => id);
  if (worlds.length === 0) throw new SetupError("The config has no worlds.");
  if (chosen.length === 0)
    throw new SetupError(`There is no world "${asked}". ${suggest(asked ?? "", ids, "worlds")}`);
  if (record !== undefined && chosen.length > 1)
    throw new SetupError(`A recording holds one world. Name one of: ${ids.join(", ")}.`);
  return chosen;
}

/** Opened before any world is contacted, so that a bad path costs nothing. */
function createRecording(file: string): number {
  try {
    return openSync(file, "wx", 0o600);
  } catch (error) {
    throw new SetupError(`Cannot write the recording (${messageOf(error)}). Name a new file.`);
  }
}

async function openSource(flags: DoctorFlags): Promise<Sandbox & { openHost(): Promise<HostState> }> {
  if (flags.sandbox) return { ...(await startSimulators()), openHost: async () => new HostState() };
  const file = requireConfigFile(flags.config);
  const env = environmentFor(file);
  const written = await loadConfig(file, env);
  const config = { ...written, data: resolve(flags.data ?? written.data) };
  return { config, close: async () => {}, openHost: () => HostState.open(config, env, flags.act === true) };
}

/** Tries each world with the host's config, and resolves to whether no step failed. */
export async function doctor(asked: string | undefined, flags: DoctorFlags): Promise<boolean> {
  const { act = false, agent, seconds } = flags;
  if (agent !== undefined && !Slug.safeParse(agent).success)
    throw new SetupError("--agent must be an agent's id.");
  catchAdapterErrors(createLog("error"));
  const source = await openSource(flags);
  const { config } = source;
  const worlds = chooseWorlds(config, asked, flags);
  const host = await source.openHost();
  const recording = flags.record === undefined ? undefined : createRecording(flags.record);
  const stopping = new AbortController();
  // A terminal that closes must not leave a body behind either.
  for (const name of new Set([...STOP_SIGNALS, "SIGHUP"])) process.on(name, () => stopping.abort());
  const { signal } = stopping;
  const verdicts: Finding["verdict"][] = [];
  const report = (finding: Finding): void => {
    verdicts.push(finding.verdict);
    printFinding(finding);
  };

  for (const spec of worlds) {
    if (signal.aborted) break;
    print(`${spec.id} (${spec.adapter.name})`);
    const record = recording !== undefined;
    const lines = await examine(spec, {
      config,
      host,
      act,
      agent,
      watchMs: seconds * 1000,
      record,
      signal,
      report,
    });
    if (record) for (const line of lines ?? []) writeSync(recording, `${line}\n`);
  }
  await host.close();
  await source.close();

  const count = (verdict: Finding["verdict"]): number => verdicts.filter((each) => each === verdict).length;
  const stopped = signal.aborted ? " Stopped early." : "";
  print(
    `\n${count("failed")} failed, ${count("warning")} warning(s), ${count("skipped")} skipped.${stopped}`,
  );
  if (!act) print("It joined no world. With --act, the doctor also joins, moves, says one line and leaves.");
  if (recording !== undefined) {
    closeSync(recording);
    print(
      `Wrote ${flags.record}. Secrets are removed and speech is masked, but names and ids remain: read it before you share it.`,
    );
  }
  return count("failed") === 0 && !signal.aborted;
}
