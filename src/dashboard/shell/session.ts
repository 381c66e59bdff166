import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Worldgate } from "../../client/worldgate.js";
import type { Agent } from "../../model/agent.js";
import type { Me } from "../../model/me.js";
import type { World } from "../../model/world.js";
import { connect, hasCode, listUpTo } from "../api.js";

const MAX_LISTED = 1000;
const SANDBOX_AGENT = "scout";
/** `me` reads the journal and the log. A world's page asks for it anew when an event outdates it. */
const ME_KEPT_MS = 15_000;

export interface Overview {
  worlds: World[];
  /** Only the admin may list them. */
  agents: Agent[] | undefined;
  /** The agent that the user acts as. */
  me: Me | undefined;
  /** When `me` was loaded, on this page's clock. */
  meAt?: number | undefined;
}

export interface Session extends Overview {
  /** A client with the user's key, acting as `agent` if one is given. */
  client(agent?: string): Worldgate;
  actAs(agent: string): void;
  refresh(): void;
  notify(text: string, tone?: "bad"): void;
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error("Nobody is signed in");
  return session;
}

/** `chosen` is the admin's choice of agent: empty for nobody, and absent until one is made. */
export async function loadOverview(
  key: string,
  chosen: string | undefined,
  knownAgent: boolean,
  signal: AbortSignal,
  previous: Overview | undefined,
): Promise<Overview> {
  const client = connect(key);
  const worlds = await listUpTo<World>(MAX_LISTED, client, "/v1/worlds", signal);
  const agents = knownAgent
    ? undefined
    : await listUpTo<Agent>(MAX_LISTED, client, "/v1/agents", signal).catch((error: unknown) => {
        if (hasCode(error, "forbidden")) return undefined;
        throw error;
      });
  const wanted = chosen ?? (worlds.some(({ simulated }) => simulated) ? SANDBOX_AGENT : undefined);
  const acting = agents?.find(({ id }) => id === wanted)?.id;
  if (agents && !acting) return { worlds, agents, me: undefined };
  const { me, meAt = -Infinity } = previous ?? {};
  if (me && (acting ?? me.id) === me.id && performance.now() - meAt < ME_KEPT_MS)
    return { worlds, agents, me, meAt };
  const fresh = await connect(key, acting).request<Me>("GET", "/v1/me", { signal });
  return { worlds, agents, me: fresh, meAt: performance.now() };
}
