import { z } from "zod";

export const Agent = z.object({
  id: z.string(),
  name: z.string(),
  worlds: z.array(z.string()).optional().describe("Where it may go; absent means everywhere"),
  createdAt: z.string(),
});
export type Agent = z.infer<typeof Agent>;

export function mayEnter(agent: Pick<Agent, "worlds">, world: string): boolean {
  return agent.worlds === undefined || agent.worlds.includes(world);
}
