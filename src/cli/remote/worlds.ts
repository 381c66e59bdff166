import type { Look } from "../../model/verbs.js";
import type { World } from "../../model/world.js";
import type { LookFlags, RemoteFlags } from "./flags.js";
import { print, show, table } from "./output.js";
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
  const { radius, limit, kind, json } = flags;
  const session = await Session.asAgent(flags);
  const query = { radius, limit, kind, format: json ? "json" : "text" };
  const seen = await session.request<Look | string>("GET", `${pathOf("worlds", world)}/look`, { query });
  await print(typeof seen === "string" ? seen.trimEnd().split("\n") : [JSON.stringify(seen)]);
}
