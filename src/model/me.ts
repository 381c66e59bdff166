import { z } from "zod";
import { Action } from "./action.js";
import { Agent } from "./agent.js";
import { Avatar } from "./world.js";

export const RECENT_ACTIONS = 5;

export const Me = Agent.extend({
  avatars: z.array(Avatar),
  running: z.array(Action).describe("Its actions that are queued or running"),
  recent: z.array(Action).describe("The last few that ended, newest first, without their results"),
  waiting: z.number().describe("Notices and speech to it that `listen` has yet to give"),
});
export type Me = z.infer<typeof Me>;
