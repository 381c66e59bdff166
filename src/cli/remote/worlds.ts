import type { World } from "../../model/world.js";
import type { LookFlags, RemoteFlags } from "./flags.js";
import { show, showReply, table } from "./output.js";
import { pathOf, Session } from "./session.js";

export async function listWorlds(flags: RemoteFlags): Promise<void> {
  const worlds = await (await Session.open(flags)).list<World>("worlds");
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
  const session = await Session.asAgent(flags);
  const query = { radius, limit, kind, type, entity, format: json ? "json" : "text" };
  await showReply(await session.request("GET", `${pathOf("worlds", world)}/look`, { query }));
}
