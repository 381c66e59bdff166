import { describeEvent } from "./event-line.js";
import type { TailFlags } from "./flags.js";
import { note, print } from "./output.js";
import { explained, Session } from "./session.js";

/** Prints events until it is stopped or its reader goes away. */
export async function tail(flags: TailFlags): Promise<void> {
  const { worlds, types, addressed, own, match } = flags;
  const filter = { worlds, types, addressed, own, match };
  const session = await (addressed ? Session.asAgent(flags) : Session.open(flags));
  // The stream would try a wrong address for ever, where one request fails at once.
  const { next } = await session.request<{ next: string }>("GET", "/v1/events", { query: { limit: 1 } });
  const after = flags.after ?? next;
  const onConnection = (up: boolean): void =>
    note(up ? "Following events. Ctrl-C stops." : "The gateway is out of reach. Trying again.");
  try {
    for await (const event of session.client.events({ after, filter, onConnection })) {
      if (!(await print([flags.json ? JSON.stringify(event) : describeEvent(event)]))) return;
    }
  } catch (error) {
    throw explained(error);
  }
}
