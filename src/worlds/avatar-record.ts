import type { Position } from "../model/entity.js";
import { Collection, type Store } from "../store/store.js";

/** What is kept of an avatar across a restart. */
export interface AvatarRecord {
  agent: string;
  adapter: string;
  entity: string;
  name: string;
  joinedAt: string;
  /** Where it last stood, for a world that has lost the body. */
  position?: Position | undefined;
  /** The radius within which it notices people and bots. */
  watch?: number | undefined;
  /** The `account` and `options` that `join` was given. */
  sealed: string;
}

export const AVATAR_COLLECTION = "avatars";

/** Keyed by `<world>/<agent>`. */
export const avatarRecords = (store: Store): Collection<AvatarRecord> =>
  new Collection(store, AVATAR_COLLECTION);
