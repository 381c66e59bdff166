import { type Http, type Rate, z } from "worldgate/adapter";

/** What differs between the two servers that are called The Mesh. */
export interface Dialect {
  name: "go" | "node";
  socketPath: string;
  authFrame: string;
  /** A cheap read that answers 401 to a bad token. */
  tokenCheckPath: string;
  frameRates: Rate[];
}

const GO: Dialect = {
  name: "go",
  socketPath: "/ws",
  authFrame: "authenticate",
  tokenCheckPath: "/api/auth/me",
  frameRates: [],
};

const NODE: Dialect = {
  name: "node",
  socketPath: "/api/ws",
  authFrame: "auth",
  tokenCheckPath: "/api/rooms/members",
  // The server counts frames as they arrive, so the extra second allows for uneven delays.
  frameRates: [{ count: 60, perMs: 61_000 }],
};

const Health = z.object({ service: z.unknown().optional() });

export async function detectDialect(http: Http): Promise<Dialect> {
  const reply = await http("GET", "/api/health");
  // Not `refused`: a proxy in front of a server that is starting may answer anything.
  if (!reply.ok)
    throw new Error(`/api/health answered HTTP ${reply.status}. Is "url" a Mesh server's origin?`);
  return reply.read(Health).service === "interchange" ? NODE : GO;
}
