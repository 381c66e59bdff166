import { isDeepStrictEqual } from "node:util";
import { Secrets } from "../common/secrets.js";
import { isRecord } from "../model/input.js";
import type { WorldSpec } from "../worlds/spec.js";
import type { HostAvatar } from "./host-state.js";

export const DOCTOR_AGENT = "doctor";

/** Whom the doctor joins as, or why it cannot. */
export type Choice = { agent: string; name: string } | { problem: string; advice: string };

/** The agents with a configured account, the doctor's own first. */
export function accountHolders({ accountHolders = [], accountFor }: WorldSpec): string[] {
  const own = accountFor?.(DOCTOR_AGENT) === undefined ? [] : [DOCTOR_AGENT];
  return [...new Set([...own, ...accountHolders])];
}

/** Compares who an account is for, since one may be written with its password and the other without. */
function isSameAccount(one: unknown, other: unknown): boolean {
  if (!isRecord(one) || !isRecord(other)) return false;
  const scrubbed = new Secrets().scrubFields(one);
  const identifying = Object.keys(one).filter(
    (key) => key in other && isDeepStrictEqual(scrubbed[key], one[key]),
  );
  const names = identifying.filter((key) => /name|character|bot|address|id$/i.test(key));
  if (names.length === 0) return isDeepStrictEqual(one, other);
  return names.every((key) => String(one[key]).toLowerCase() === String(other[key]).toLowerCase());
}

/**
 * Picks an agent whose account no avatar of the host's gateway uses. That holds for a stopped gateway too,
 * since leaving would remove a body that it expects to find.
 */
export function chooseAgent(
  spec: WorldSpec,
  worlds: readonly WorldSpec[],
  avatars: readonly HostAvatar[],
  asked: string | undefined,
): Choice {
  const userOf = (agent: string): HostAvatar | undefined =>
    avatars.find((avatar) => {
      const itsWorld = worlds.find(({ id }) => id === avatar.world);
      if (avatar.world === spec.id && avatar.agent === agent) return true;
      const account = avatar.givenAccount ?? itsWorld?.accountFor?.(avatar.agent);
      return itsWorld?.adapter.name === spec.adapter.name && isSameAccount(spec.accountFor?.(agent), account);
    });
  const needsAccount = spec.adapter.account?.safeParse(undefined).success === false;
  const candidates = asked ? [asked] : [...accountHolders(spec), ...(needsAccount ? [] : [DOCTOR_AGENT])];
  const agent = candidates.find((candidate) => !userOf(candidate));
  const addAccount = `add an account as worlds.${spec.id}.accounts.${DOCTOR_AGENT}`;
  if (agent !== undefined) {
    // Some worlds take a name for an identity.
    const taken = new Set(avatars.map(({ name }) => name.toLowerCase()));
    let name = "Doctor";
    for (let suffix = 2; taken.has(name.toLowerCase()); suffix++) name = `Doctor${suffix}`;
    return { agent, name };
  }
  const user = candidates.map(userOf).at(0);
  if (!user)
    return {
      problem: "This world needs an account, and none is configured.",
      advice: `To go on, ${addAccount}.`,
    };
  return {
    problem: `The gateway's agent "${user.agent}" is joined with that account, and a second login could displace it.`,
    advice: `Have it leave "${user.world}" first, or ${addAccount}.`,
  };
}
