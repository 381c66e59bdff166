import { z } from "zod";
import { WorldgateError } from "../model/errors.js";
import { inputSchemaOf, parseInput } from "../model/input.js";
import type { WorldSpec } from "./spec.js";

export interface JoinRequest {
  name: string;
  account: unknown;
  options: unknown;
  /** The caller's raw input. It is stored instead of the parsed values, so that later config changes apply. */
  given: { account?: unknown; options?: unknown };
}

const Nothing = z.strictObject({}).transform(() => undefined);

function parseAccount({ id, adapter, accountFor }: WorldSpec, agent: string, given: unknown): unknown {
  const within = ["account"];
  if (!adapter.account) return parseInput(Nothing, given ?? {}, { within });
  const askHost = `Ask the host to add worlds.${id}.accounts.${agent} to the config`;
  if (given !== undefined && adapter.hostAccountsOnly) {
    const detail = `Only the host chooses accounts in "${id}". ${askHost}, and join without "account".`;
    throw new WorldgateError("forbidden", detail, { field: "account" });
  }
  if (given !== undefined) return parseInput(adapter.account, given, { within, blanks: "keepValid" });

  const configured = accountFor?.(agent);
  if (configured !== undefined) return parseInput(adapter.account, configured, { within, source: "config" });
  const none = adapter.account.safeParse(undefined);
  if (none.success) return none.data;
  const fields = Object.keys(inputSchemaOf(adapter.account).properties ?? {}).join(", ");
  const orJoin = adapter.hostAccountsOnly ? "" : `, or join with "account": {${fields}}`;
  const detail = `"${id}" needs an account. ${askHost}${orJoin}.`;
  throw new WorldgateError("invalid_request", detail, { field: "account" });
}

/** Checks a join's account and options against the adapter's schemas, using the host's account by default. */
export function parseJoinRequest(
  spec: WorldSpec,
  agent: string,
  name: string,
  given: JoinRequest["given"],
): JoinRequest {
  return {
    name,
    account: parseAccount(spec, agent, given.account),
    options: parseInput(spec.adapter.options ?? Nothing, given.options ?? {}, {
      within: ["options"],
      blanks: "keepValid",
    }),
    given,
  };
}
