import { join } from "node:path";
import type { Config } from "../config/config.js";
import type { Environment } from "../config/environment.js";
import { ADMIN_KEY_FILE, loadAdminKey } from "../gateway/keys.js";
import { SANDBOX_AGENT } from "./sandbox.js";
import { commandLine, describeStore } from "./setup.js";

function curlSteps(url: string, world: string, key: string): string[] {
  const curl = `curl -H "Authorization: Bearer ${key}"`;
  return [
    `${curl} ${url}/v1/worlds/${world}/join -d '{}'`,
    `${curl} '${url}/v1/worlds/${world}/look?format=text'`,
    `${curl} ${url}/v1/worlds/${world}/speak -d '{"text":"Hello!"}'`,
    `${curl} ${url}/v1/listen -d '{"wait":10,"filter":{"addressed":true}}'`,
  ];
}

/** The steps as `worldgate` commands, for Windows, where no way of quoting JSON suits both cmd and PowerShell. */
function commandSteps(url: string, world: string, key: string): string[] {
  return [`join ${world}`, `look ${world}`, `speak ${world} Hello!`, "listen --wait 10"].map((step) =>
    commandLine(`${step} --url ${url} --key ${key}`),
  );
}

function sandboxLines(url: string, world: string, key: string): string[] {
  const steps = process.platform === "win32" ? commandSteps : curlSteps;
  return [
    `Agent key:  ${key}  (agent "${SANDBOX_AGENT}")`,
    "",
    "Every world here is simulated. Join one, look around, speak, and hear the answer:",
    "",
    ...steps(url, world, key).map((step) => `  ${step}`),
    "",
    `For real worlds, run "${commandLine("init")}".`,
  ];
}

/** The admin key goes only to a terminal, since other output often ends up in a log. */
function dashboardLink(
  url: string,
  config: Config,
  env: Environment,
  sandboxKey: string | undefined,
): string {
  // Hide the sandbox's admin key too, since a real config later uses the same one.
  const key = process.stdout.isTTY ? loadAdminKey(config.data, env) : sandboxKey;
  return key ? `${url}/#key=${encodeURIComponent(key)}` : `${url}/  (sign in with the admin key)`;
}

/** What a person sees on start. `sandboxKey` is the sandbox agent's key, when the sandbox runs. */
export function banner(
  url: string,
  config: Config,
  env: Environment,
  sandboxKey: string | undefined,
): string {
  const worlds = config.worlds.map(({ id, adapter }) => `${id} (${adapter.name})`).join(", ");
  const adminKey = env.WORLDGATE_ADMIN_KEY ? "WORLDGATE_ADMIN_KEY" : join(config.data, ADMIN_KEY_FILE);
  return [
    `Worldgate${sandboxKey ? " sandbox" : ""} is listening on ${url}`,
    "",
    `Worlds:     ${worlds || "none configured"}`,
    `Store:      ${describeStore(config)}`,
    `Dashboard:  ${dashboardLink(url, config, env, sandboxKey)}`,
    `API:        ${url}/openapi.json`,
    `For models: ${url}/llms.txt, or MCP at ${url}/mcp?results=text`,
    `Admin key:  in ${adminKey}`,
    ...(sandboxKey ? sandboxLines(url, config.worlds[0]?.id ?? "", sandboxKey) : []),
    "",
  ].join("\n");
}
