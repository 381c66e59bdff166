export interface Roster {
  /** The nodes whose lease holds, by fencing token. */
  live: number[];
  /** Those of them that are handing their work over. */
  leaving: number[];
  /** The newest token handed out. A node above it has joined since, and is not gone. */
  newest: number;
  /** Each duty that a live node owns, and that node. */
  owners: Record<string, number>;
  /** The duties whose owner's lease ended before it had handed them over. */
  abandoned: string[];
}

/**
 * What became of a message. `withdrawn`: the node was not listening, and will never get it. `refused`: too much is
 * waiting to be sent. `unknown`: one of the two nodes has lost its lease.
 */
export type Delivery = "delivered" | "withdrawn" | "refused" | "unknown";

/**
 * One node's membership among those that share a store. It holds one lease, and all its duties hang
 * on it: once the lease has lapsed they are free, and the store refuses the node's commits.
 */
export interface Peers {
  /** This node's fencing token. Each membership gets a new one. */
  readonly id: number;
  /** Aborts, with the cause, once the lease may have lapsed. The membership is then over for good. */
  readonly lost: AbortSignal;
  /** False while it is reconnecting. Calls to the store then wait, for as long as the lease lasts. */
  readonly connected: boolean;
  /** Aborts `lost` if the time has run out. A process that was frozen learns it here, ahead of its timers. */
  checkLease(): void;
  roster(): Promise<Roster>;
  /** Takes those of the duties that no live node owns, and returns them. */
  claim(duties: string[]): Promise<string[]>;
  release(duties: string[]): Promise<void>;
  /** Tells the others not to count on this node for a share. */
  resign(): Promise<void>;
  /** Waits until nobody on any node holds this lock, and resolves to the call that frees it. */
  lock(name: string): Promise<() => void>;
  /** Delivers ASCII text once, in no fixed order. With `mayWithdraw`, it does not wait for a node that is not listening. */
  send(node: number, message: string, mayWithdraw: boolean): Promise<Delivery>;
  /** Messages that came before there was a listener are kept for it. */
  onMessage(listener: (message: string) => void): void;
  /** A hint that the roster has changed. */
  onRosterChange(listener: () => void): void;
  /** Another node has committed events up to this position. */
  onAppend(listener: (head: number) => void): void;
}
