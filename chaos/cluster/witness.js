export const LEASES = "worldgate:leases";
/** Every commit names the channel on which it is announced, which ends like this. */
export const COMMIT_MARK = ":appends";
/** Redis reads its clock once for MONITOR and once for the script, and may be kept waiting in between. */
const CLOCK_SLACK_MS = 100;

/**
 * Follows the leases through what Redis's MONITOR reports. `lateCalls` gets each script that a node ran after
 * its lease had ended, with the writes that Redis then carried out: {token, isCommit, writes}.
 */
export function createWitness() {
  const leaseEnds = new Map();
  const lateCalls = [];
  let writeCommands = new Set();
  let lateCall;

  function beginScript(atMs, [, keyCount, ...rest]) {
    const [token, _connection, channel = ""] = rest.slice(Number(keyCount));
    if (!leaseEnds.has(token) || atMs <= leaseEnds.get(token) + CLOCK_SLACK_MS) return;
    lateCall = { token, isCommit: channel.endsWith(COMMIT_MARK), writes: [] };
    lateCalls.push(lateCall);
  }

  return {
    lateCalls,
    /** Takes the leases from a Redis that has just started, since a kill swallows its last reports. */
    resume(writes, leases) {
      writeCommands = new Set(writes);
      for (const token of leaseEnds.keys()) leaseEnds.set(token, 0);
      for (let i = 0; i < leases.length; i += 2) leaseEnds.set(leases[i], Number(leases[i + 1]));
    },
    /** A script is reported first, then each of its commands with the source "lua". */
    see(seconds, [name, ...args], source) {
      const command = name.toLowerCase();
      if (source !== "lua") lateCall = undefined;
      if (command === "eval" || command === "evalsha") beginScript(Number(seconds) * 1000, args);
      else if (writeCommands.has(command)) lateCall?.writes.push(`${command} ${args[0]}`);
      if (args[0] !== LEASES) return;
      if (command === "zadd") leaseEnds.set(args[2], Number(args[1]));
      if (command === "zrem" && leaseEnds.has(args[1])) leaseEnds.set(args[1], 0);
    },
  };
}
