const PREFIX = "worldgate:";

/** Every key that a gateway uses. Two gateways on one server take different database numbers. */
export const KEYS = {
  /**
   * A hash: `format`, `epoch`, `head`, `bytes`, `passingBytes`, `losses`, the newest `token`,
   * `migrating` during a copy, and `upgradedTo` during an upgrade.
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
  /** With a collection's name: a hash of its records, and a sorted set of their keys. */
  records: `${PREFIX}records:`,
  order: `${PREFIX}order:`,
  everything: `${PREFIX}*`,
} as const;

export const FORMAT = 2;

/** Channels ignore database numbers, so the epoch keeps gateways apart. */
export function channelsOf(epoch: string): { appends: string; roster: string; node(id: number): string } {
  const base = `${PREFIX}${epoch}:`;
  return { appends: `${base}appends`, roster: `${base}roster`, node: (id) => `${base}node:${id}` };
}
