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
}

export interface LookFlags extends RemoteFlags {
  radius?: string;
  limit?: string;
  kind?: string[];
}

export interface MoveFlags extends RemoteFlags {
  area?: string;
  dryRun?: boolean;
  spend?: boolean;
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
