import type { Position } from "../model/entity.js";
import { Collection, type Store } from "../store/store.js";

/** What is kept of an avatar across a restart. */
export interface AvatarRecord {
  agent: string;
  adapter: string;
  entity: string;
  name: string;
  joinedAt: string;
  /** The avatar's last position, used to place it again if the world has lost its entity. */
  position?: Position | undefined;
  /** The `watch` radius: a person or bot that comes within it causes a notice. */
  watch?: number | undefined;
  /** The `account` and `options` that `join` was given, encrypted. */
  sealed: string;
}

export const AVATAR_COLLECTION = "avatars";

/** Keyed by `<world>/<agent>`. */
export const avatarRecords = (store: Store): Collection<AvatarRecord> =>
  new Collection(store, AVATAR_COLLECTION);
