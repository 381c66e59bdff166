import { WorldgateError } from "../../model/errors.js";
import type { Avatar } from "../avatar.js";

/** The error for something that the avatar's world cannot do. */
export function unsupported(avatar: Avatar, what: string, advice: string): WorldgateError {
  return new WorldgateError("unsupported", `"${avatar.world.id}" has no ${what}. ${advice}`);
}
