import type { JoinInput } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";
import { type JoinRequest, parseJoinRequest } from "../join-request.js";
import { toDestination } from "./references.js";
import type { PreparedAction } from "./task.js";

export function prepareJoin(avatar: Avatar, agentName: string, input: JoinInput): PreparedAction {
  const { name = agentName, at, account, options, watch } = input;
  // An avatar that has already joined needs no account, so its request is not parsed here.
  const alreadyIn = avatar.joined && avatar.state?.status !== "failed" && !avatar.queue.has("leave");
  const parse = (): JoinRequest =>
    parseJoinRequest(avatar.world.spec, avatar.agent, name, { account, options });
  const request = alreadyIn ? undefined : parse();
  return {
    lane: "exclusive",
    async run({ signal }) {
      const entity = at?.entity === undefined ? undefined : avatar.view.find(at.entity, "at.entity");
      await avatar.join(() => request ?? parse(), at && toDestination(avatar, at, entity, "at"), signal);
      if (watch !== undefined) avatar.setWatch(watch);
      const { self } = avatar;
      return { avatar: avatar.describe(), entity: self, position: self.position };
    },
  };
}

export function prepareLeave(avatar: Avatar): PreparedAction {
  return {
    lane: "exclusive",
    async run(action) {
      await avatar.leave(action);
      return {};
    },
  };
}
