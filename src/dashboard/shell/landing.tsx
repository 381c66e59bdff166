import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { Entity } from "../../model/entity.js";
import { path } from "../api.js";
import { ONCE, useLoad } from "../ui/load.js";
import { Empty } from "../ui/parts.js";
import { useSession } from "./session.js";

const WORLDS_COMPARED = 12;

/** Opens the world that has the most to see. */
export function Landing(): VNode {
  const { worlds, client, me } = useSession();
  // The user may choose a page before the answer comes.
  const address = location.hash;
  const compare = async (signal: AbortSignal): Promise<string | undefined> => {
    const count = (id: string): Promise<number> =>
      client(me?.id)
        .request<{ entities: Entity[] }>("GET", path`/v1/worlds/${id}/entities`, { signal })
        .then(
          ({ entities }) => entities.length,
          () => 0,
        );
    const online = worlds.filter(({ status }) => status === "online").slice(0, WORLDS_COMPARED);
    const counts = await Promise.all(online.map(({ id }) => count(id)));
    return (online[counts.indexOf(Math.max(...counts))] ?? worlds[0])?.id;
  };
  const { value: busiest } = useLoad(compare, [], ONCE);
  useEffect(() => {
    if (busiest && location.hash === address) location.replace(`#/worlds/${busiest}`);
  }, [busiest, address]);
  return <Empty icon="globe" title="Loading…" />;
}
