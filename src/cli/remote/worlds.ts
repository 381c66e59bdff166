import type { World } from "../../model/world.js";
import type { LookFlags, RemoteFlags } from "./flags.js";
import { pathOf, RemoteGateway } from "./gateway.js";
import { show, showReply, table } from "./output.js";

export async function listWorlds(flags: RemoteFlags): Promise<void> {
  const worlds = await (await RemoteGateway.open(flags)).list<World>("worlds");
  const rows = worlds.map(({ id, adapter, simulated, status, capabilities, reason }) => [
    id,
    simulated ? `${adapter} (simulated)` : adapter,
    status,
    capabilities.join(","),
    reason ?? "",
  ]);
  const reason = worlds.some((world) => world.reason) ? "REASON" : "";
  await show(flags, { worlds }, table(["ID", "ADAPTER", "STATUS", "CAN", reason], rows));
}

export async function look(world: string, flags: LookFlags): Promise<void> {
  const { radius, limit, kind, type, entity, json } = flags;
  const gateway = await RemoteGateway.asAgent(flags);
  const query = { radius, limit, kind, type, entity, format: json ? "json" : "text" };
  await showReply(await gateway.request("GET", `${pathOf("worlds", world)}/look`, { query }));
}
