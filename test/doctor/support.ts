import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUNDLED } from "../../adapters/index.js";
import { parseConfig } from "../../src/config/config.js";
import { examine } from "../../src/doctor/examination.js";
import { HostState } from "../../src/doctor/host-state.js";
import { temporaryFolder } from "../support/cli.js";
import { closing } from "../support/gateway.js";

export const ADAPTERS = Object.keys(BUNDLED);

/** A bundled adapter's simulator, and the config entry that reaches it with an account for each of `agents`. */
export async function simulated(name, agents = ["doctor"]) {
  const adapter = (await BUNDLED[name].load()).default;
  const world = closing(await (await BUNDLED[name].loadSimulator()).startSandbox());
  const accounts = world.accountFor && Object.fromEntries(agents.map((id) => [id, world.accountFor(id)]));
  return { adapter, entry: { adapter: name, ...world.settings, accounts } };
}

/** Runs the doctor on the world `w`, as the command does. `config` is the rest of the host's file. */
export async function runDoctor({ adapter, entry }, { config: rest = {}, ...options } = {}) {
  const folder = temporaryFolder();
  const text = JSON.stringify({ data: folder, ...rest, worlds: { w: entry } });
  const config = await parseConfig(text, "config", {}, async () => adapter);
  const host = closing(await HostState.open(config, {}, options.act ?? false));
  const findings = [];
  const lines = await examine(config.worlds[0], {
    config,
    host,
    act: false,
    watchMs: 0,
    record: true,
    signal: new AbortController().signal,
    report: (finding) => findings.push(finding),
    ...options,
  });
  const [file, recording] = [join(folder, "recording.jsonl"), lines.join("\n")];
  writeFileSync(file, recording);
  const troubles = findings.filter(({ verdict }) => verdict === "failed" || verdict === "warning");
  const passed = findings.filter(({ verdict }) => verdict === "ok").map(({ step }) => step);
  return { findings, troubles, passed, file, recording };
}
