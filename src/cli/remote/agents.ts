import type { Agent } from "../../model/agent.js";
import type { CreateFlags, RemoteFlags } from "./flags.js";
import { pathOf, RemoteGateway } from "./gateway.js";
import { show, table } from "./output.js";

type KeyedAgent = Agent & { key: string };

function showKey(flags: RemoteFlags, agent: KeyedAgent): Promise<void> {
  return show(flags, agent, [`The key of ${agent.id}, shown only this once:`, agent.key]);
}

export async function listAgents(flags: RemoteFlags): Promise<void> {
  const agents = await (await RemoteGateway.open(flags)).list<Agent>("agents");
  const rows = agents.map(({ id, name, worlds }) => [
    id,
    name,
    worlds ? worlds.join(",") || "(none)" : "(all)",
  ]);
  await show(flags, { agents }, table(["ID", "NAME", "WORLDS"], rows));
}

export async function createAgent(id: string, flags: CreateFlags): Promise<void> {
  const gateway = await RemoteGateway.open(flags);
  const body = { id, name: flags.name, worlds: flags.worlds };
  await showKey(flags, await gateway.request<KeyedAgent>("POST", "/v1/agents", { body }));
}

export async function rotateKey(id: string, flags: RemoteFlags): Promise<void> {
  const gateway = await RemoteGateway.open(flags);
  await showKey(
    flags,
    await gateway.request<KeyedAgent>("POST", `${pathOf("agents", id)}/rotate`, { body: {} }),
  );
}

export async function deleteAgent(id: string, flags: RemoteFlags): Promise<void> {
  await (await RemoteGateway.open(flags)).request("DELETE", pathOf("agents", id));
  await show(flags, { deleted: id }, [`Deleted ${id}.`]);
}
