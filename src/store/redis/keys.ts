const PREFIX = "worldgate:";

/** Every key that a gateway uses. Two gateways on one server take different database numbers. */
export const KEYS = {
  /**
   * A hash: `format`, `epoch`, `head`, `bytes`, `passingBytes`, `losses`, the newest `token`,
   * `migrating` during a copy, and `upgradedTo` during an upgrade. For noticing a rollback: the number of
   * `commits`, the `server` that holds the data, `headAtChange` and `commitsAtChange` from when that last
   * changed, and `skippedTo`, the position that the log last jumped to.
   */
  meta: `${PREFIX}meta`,
  /** A stream of lasting events, in which an event's id is `<position>-0`. */
  log: `${PREFIX}log`,
  /** The same for runs of passing events, each under the position of its last. */
  runs: `${PREFIX}runs`,
  /** A sorted set of tokens, scored by when each lease ends. */
  leases: `${PREFIX}leases`,
  leaving: `${PREFIX}leaving`,
  /** A hash from duty to token. */
  owners: `${PREFIX}owners`,
  /** A hash: by token, the number of the node's current connection; by `<token>:commit`, its last commit. */
  nodes: `${PREFIX}nodes`,
  /** A hash from the name of a short-lived lock to the token that holds it. */
  locks: `${PREFIX}locks`,
  /** With a collection's name: a hash of its records, and a sorted set of their keys. */
  records: `${PREFIX}records:`,
  order: `${PREFIX}order:`,
  everything: `${PREFIX}*`,
} as const;

/** Every script is given these keys first, in this order. The keys of any collections follow, two for each. */
export const SCRIPT_KEYS = ["meta", "leases", "leaving", "owners", "log", "runs", "nodes", "locks"] as const;

export const FORMAT = 2;

/** Channels ignore database numbers, so the epoch keeps gateways apart. */
export function channelsOf(epoch: string): { appends: string; roster: string; node(id: number): string } {
  const base = `${PREFIX}${epoch}:`;
  return { appends: `${base}appends`, roster: `${base}roster`, node: (id) => `${base}node:${id}` };
}
