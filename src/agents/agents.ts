import { hash, randomBytes, timingSafeEqual } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { type Cluster, method } from "../cluster/cluster.js";
import { nowIso } from "../common/clock.js";
import { Serial } from "../common/serial.js";
import { newController } from "../common/waiting.js";
import type { EventLog } from "../events/event-log.js";
import type { Agent } from "../model/agent.js";
import { WorldgateError } from "../model/errors.js";
import { Collection, type Write } from "../store/store.js";

export interface AgentRecord extends Agent {
  keyHash: string;
  /** The log's head when the agent was created. */
  since: number;
}

interface AgentChanges {
  name?: string | undefined;
  worlds?: string[] | "all" | undefined;
}

export const newKey = (prefix = "wg"): string => `${prefix}_${randomBytes(32).toString("base64url")}`;

// Keys are long and random, so a fast hash is enough.
export const hashKey = (key: string): string => hash("sha256", key);

export function publicAgent({ id, name, worlds, createdAt }: AgentRecord): Agent {
  return { id, name, worlds, createdAt };
}

const CHANGED = method<{ id: string; agent: AgentRecord | undefined }>("agentChanged");
const RELOAD = method<undefined>("reloadAgents");
// The `Serial` key for updates to the in-memory agents. It cannot clash, since no agent's id is empty.
const EVERY_AGENT = "";

/** The agents and the hashes of their keys. Every node caches them all, and a change waits until each node has it. */
export class Agents {
  private readonly log: EventLog;
  private readonly cluster: Cluster;
  private readonly records: Collection<AgentRecord>;
  private readonly adminHash: Buffer;
  private readonly byId = new Map<string, AgentRecord>();
  private readonly byKeyHash = new Map<string, AgentRecord>();
  private readonly revocations = new Map<string, AbortController>();
  private readonly serial = new Serial();

  private constructor(log: EventLog, cluster: Cluster, adminKey: string) {
    this.cluster = cluster;
    this.log = log;
    this.records = new Collection(log.store, "agents");
    this.adminHash = Buffer.from(hashKey(adminKey));
  }

  static async open(log: EventLog, cluster: Cluster, adminKey: string): Promise<Agents> {
    const agents = new Agents(log, cluster, adminKey);
    await agents.reload();
    // Queue the change behind any reload, which would otherwise overwrite it with the older record that it read.
    cluster.handle(CHANGED, ({ id, agent }) =>
      agents.serial.run(EVERY_AGENT, async () => agents.remember(id, agent)),
    );
    cluster.handle(RELOAD, () => agents.reload());
    return agents;
  }

  /** Makes every node read the agents from the store again, but waits only for this node. */
  async reloadEverywhere(): Promise<void> {
    if (!this.log.store.peers) return;
    await this.reload();
    this.cluster.broadcast(RELOAD, undefined).catch(() => {});
  }

  identify(key: string): AgentRecord | "admin" | undefined {
    return this.identifyHash(hashKey(key));
  }

  identifyHash(digest: string): AgentRecord | "admin" | undefined {
    return timingSafeEqual(Buffer.from(digest), this.adminHash) ? "admin" : this.byKeyHash.get(digest);
  }

  all(): Iterable<AgentRecord> {
    return this.byId.values();
  }

  find(id: string): AgentRecord | undefined {
    return this.byId.get(id);
  }

  get(id: string): AgentRecord {
    const agent = this.byId.get(id);
    if (agent) return agent;
    throw new WorldgateError(
      "not_found",
      `There is no agent ${JSON.stringify(id)}. GET /v1/agents lists them.`,
    );
  }

  /** Aborts when the agent's key or grants change or it is deleted, which ends its open streams and waits. */
  revocationSignal(id: string): AbortSignal {
    return this.revocations.get(id)?.signal ?? AbortSignal.abort();
  }

  create(input: { id: string; name?: string; worlds?: string[] }, key: string): Promise<AgentRecord> {
    const { id, name = id, worlds } = input;
    return this.serial.run(id, async () => {
      if (this.byId.has(id)) {
        throw new WorldgateError("conflict", `Agent "${id}" exists. Choose another id, or rotate its key.`);
      }
      const since = await this.log.now();
      return this.save({ id, name, worlds, createdAt: nowIso(), keyHash: hashKey(key), since });
    });
  }

  update(id: string, { name, worlds }: AgentChanges): Promise<AgentRecord> {
    return this.serial.run(id, async () => {
      const agent = this.get(id);
      const granted = worlds === "all" ? undefined : (worlds ?? agent.worlds);
      return this.save({ ...agent, name: name ?? agent.name, worlds: granted });
    });
  }

  setKey(id: string, key: string): Promise<AgentRecord> {
    return this.serial.run(id, async () => this.save({ ...this.get(id), keyHash: hashKey(key) }));
  }

  /** Revokes the agent's key at once, then deletes the agent in one commit with the writes that `release` returns. */
  delete(id: string, release: () => Promise<Write[]>): Promise<void> {
    return this.serial.run(id, async () => {
      const agent = this.get(id);
      await this.cluster.broadcast(CHANGED, { id, agent: undefined });
      try {
        await this.log.write([this.records.delete(id), ...(await release())]);
      } catch (error) {
        await this.cluster.broadcast(CHANGED, { id, agent });
        throw error;
      }
      // Broadcast again, since a node may have reloaded the agent from the store before the deletion was written.
      await this.cluster.broadcast(CHANGED, { id, agent: undefined });
    });
  }

  private async save(agent: AgentRecord): Promise<AgentRecord> {
    await this.log.write([this.records.put(agent.id, agent)]);
    await this.cluster.broadcast(CHANGED, { id: agent.id, agent });
    return agent;
  }

  private reload(): Promise<void> {
    return this.serial.run(EVERY_AGENT, async () => {
      const stored = new Map<string, AgentRecord>();
      for await (const { key, value } of this.records.scan()) stored.set(key, value);
      for (const id of new Set([...this.byId.keys(), ...stored.keys()])) this.remember(id, stored.get(id));
    });
  }

  private remember(id: string, agent: AgentRecord | undefined): void {
    const before = this.byId.get(id);
    if (before) this.byKeyHash.delete(before.keyHash);
    if (agent) {
      this.byId.set(id, agent);
      this.byKeyHash.set(agent.keyHash, agent);
    } else {
      this.byId.delete(id);
    }
    if (before?.keyHash === agent?.keyHash && isDeepStrictEqual(before?.worlds, agent?.worlds)) return;
    const ended = this.revocations.get(id);
    this.revocations.delete(id);
    if (agent) this.revocations.set(id, newController());
    ended?.abort();
  }
}
