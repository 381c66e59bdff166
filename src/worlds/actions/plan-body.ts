import type { MoveRequest } from "../../adapter/define.js";
import { WorldgateError } from "../../model/errors.js";
import type { JoinInput, MoveInput } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";
import { type JoinRequest, parseJoinRequest } from "../join-request.js";
import { resolveEntity, toDestination } from "./references.js";
import type { Plan } from "./task.js";

export function unsupported(avatar: Avatar, what: string, advice: string): WorldgateError {
  return new WorldgateError("unsupported", `"${avatar.world.id}" has no ${what}. ${advice}`);
}

export function planJoin(avatar: Avatar, agentName: string, input: JoinInput): Plan {
  const { name = agentName, at, account, options } = input;
  // Joining twice needs no account the second time.
  const settled = avatar.joined && avatar.presence?.status !== "failed" && !avatar.queue.has("leave");
  const parse = (): JoinRequest =>
    parseJoinRequest(avatar.world.spec, avatar.agent, name, { account, options });
  const request = settled ? undefined : parse();
  return {
    lane: "exclusive",
    async run({ signal }) {
      const entity = at?.entity === undefined ? undefined : avatar.sight.find(at.entity, "at.entity");
      await avatar.join(() => request ?? parse(), at && toDestination(avatar, at, entity), signal);
      const { self } = avatar;
      return { avatar: avatar.describe(), entity: self, position: self.position };
    },
  };
}

export function planLeave(avatar: Avatar): Plan {
  return {
    lane: "exclusive",
    async run(action) {
      await avatar.leave(action);
      return {};
    },
  };
}

export function planMove(avatar: Avatar, { to, dryRun, spend = false }: MoveInput): Plan {
  const { move, route } = avatar.world.requireOnline().driver;
  if (!move) throw unsupported(avatar, "movement", "Its commands may offer something like it.");
  if (dryRun && !route) throw unsupported(avatar, "route planning", "Move without dryRun.");

  const resolve = async (): Promise<MoveRequest> => {
    const entity =
      to.entity === undefined ? undefined : await resolveEntity(avatar, to.entity, "move", "to.entity");
    return { to: toDestination(avatar, to, entity), spend };
  };
  if (dryRun) {
    return {
      lane: "query",
      async run() {
        const { driver, session } = avatar.requireBody();
        return { route: await driver.route?.(session, await resolve()), position: avatar.self.position };
      },
    };
  }
  return {
    lane: "body",
    async run(action) {
      const { driver, session } = avatar.requireBody();
      const request = await resolve();
      action.signal.throwIfAborted();
      try {
        return { ...(await driver.move?.(session, request, action)) };
      } finally {
        avatar.notePosition();
      }
    },
    partial: () => (avatar.joined ? { position: avatar.self.position } : undefined),
  };
}
