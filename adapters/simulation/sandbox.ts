/** A running simulator, as the sandbox sees it. */
export interface SandboxWorld {
  /** The adapter settings that reach this simulator. */
  settings: Record<string, unknown>;
  /** The account an agent joins with, in worlds that need one. */
  accountFor?(agentId: string): Record<string, unknown>;
  /** Stops the simulator and frees its port. */
  close(): Promise<void>;
}
