import type { MoveRequest } from "../../adapter/define.js";
import type { MoveInput } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";
import { chase, follow, moveOnce } from "./chase.js";
import { resolveEntity, toDestination } from "./references.js";
import type { PreparedAction } from "./task.js";
import { unsupported } from "./unsupported.js";

export function prepareMove(
  avatar: Avatar,
  { to, dryRun, spend = false, follow: follows }: MoveInput,
): PreparedAction {
  const { move, route } = avatar.world.requireOnline().driver;
  if (!move) throw unsupported(avatar, "movement", "Its commands may offer something like it.");
  if (dryRun && !route) throw unsupported(avatar, "route planning", "Move without dryRun.");

  const resolve = async (): Promise<MoveRequest> => {
    const entity =
      to.entity === undefined ? undefined : await resolveEntity(avatar, to.entity, "move", "to.entity");
    return { to: toDestination(avatar, to, entity, "to"), spend };
  };
  if (dryRun) {
    return {
      lane: "query",
      async run() {
        const { driver, session } = avatar.requireSession();
        return { route: await driver.route?.(session, await resolve()), position: avatar.self.position };
      },
    };
  }
  return {
    lane: follows ? "following" : "main",
    journey: true,
    async run(action) {
      const request = await resolve();
      const { entity } = request.to;
      if (!entity) return { ...(await moveOnce(avatar, request, action)) };
      if (!follows) return { ...(await chase(avatar, entity, spend, action)) };
      await follow(avatar, entity, spend, action);
      return { position: avatar.self.position, ended: "The one you followed is out of sight." };
    },
    partial: () => (avatar.joined ? { position: avatar.self.position } : undefined),
  };
}
