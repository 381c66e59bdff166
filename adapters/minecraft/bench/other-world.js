import { defineAdapter, z } from "worldgate/adapter";

/** A world with nothing in it, whose requests show how free the gateway's thread is. */
export default defineAdapter({
  name: "other",
  settings: z.strictObject({}),
  create: () => ({ join: async (avatar) => avatar.claim(avatar.agent) }),
});
