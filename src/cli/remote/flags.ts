import type { Filter } from "../../model/filter.js";

export interface RemoteFlags {
  url: string;
  key?: string;
  agent?: string;
  data?: string;
  json?: boolean;
}

export interface CreateFlags extends RemoteFlags {
  name?: string;
  worlds?: string[];
}

export interface JoinFlags extends RemoteFlags {
  name?: string;
  at?: string;
  area?: string;
  watch?: string;
}

export interface LookFlags extends RemoteFlags {
  radius?: string;
  limit?: string;
  kind?: string[];
  type?: string;
  entity?: string;
}

export interface MoveFlags extends RemoteFlags {
  area?: string;
  dryRun?: boolean;
  spend?: boolean;
  follow?: boolean;
}

export interface PlanFlags extends RemoteFlags {
  file?: string;
  interruptible?: boolean;
}

export interface ListenFlags extends RemoteFlags {
  wait?: string;
}

export interface SpeakFlags extends RemoteFlags {
  to?: string;
  mention?: string[];
  area?: string;
  channel?: string;
  replyTo?: string;
  replaces?: string;
}

export interface TailFlags extends RemoteFlags, Filter {
  after?: string;
}

/** Converts a flag for a JSON body. A non-numeric value stays text, so that the gateway reports what is wrong. */
export function asNumber(flag: string | undefined): number | string | undefined {
  return flag?.trim() && Number.isFinite(Number(flag)) ? Number(flag) : flag;
}
