/** Something that exactly one node does at a time, named `<kind>:<id>`. */
export type Duty = `${DutyKind}:${string}`;

/** In the order in which they start. */
export const DUTY_KINDS = ["world", "shard", "bridge", "chores"] as const;
export type DutyKind = (typeof DUTY_KINDS)[number];

/** Agents are spread over these. A shard's owner updates its agents, and runs their webhooks and `listen` calls. */
export const SHARDS: readonly string[] = Array.from({ length: 32 }, (_, index) => String(index));

/** The admin's webhooks use the empty id. Every node must get the same answer, so this hash never changes. */
export function shardOf(agent = ""): string {
  let hash = 0x811c9dc5;
  for (let i = 0; i < agent.length; i++) hash = Math.imul(hash ^ agent.charCodeAt(i), 0x01000193);
  return String((hash >>> 8) % SHARDS.length);
}

export const agentDuty = (agent: string | undefined): Duty => `shard:${shardOf(agent)}`;
export const worldDuty = (world: string): Duty => `world:${world}`;

/** Starts and stops one kind of duty on this node. */
export interface DutyRunner {
  /** The ids that some node should be running. */
  wanted(): readonly string[];
  /** `abandoned` are those among them whose last owner never stopped them. */
  start(ids: string[], abandoned: string[]): Promise<void>;
  stop(ids: string[], why: StopReason): Promise<void>;
  /** Set if calls in progress must end before `stop` runs. Otherwise `stop` itself ends them. */
  endsCallsFirst?: boolean;
}

export type StopReason = "changed" | "moving" | "stopping";
