import { describeEvent } from "./event-line.js";
import type { TailFlags } from "./flags.js";
import { RemoteGateway, toSetupError } from "./gateway.js";
import { note, print } from "./output.js";

/** Prints events until it is stopped or its reader goes away. */
export async function tail(flags: TailFlags): Promise<void> {
  const { worlds, types, addressed, own, match } = flags;
  const filter = { worlds, types, addressed, own, match };
  const gateway = await (addressed ? RemoteGateway.asAgent(flags) : RemoteGateway.open(flags));
  // Make one plain request first: it fails at once on a wrong address, whereas the stream would retry for ever.
  const { next } = await gateway.request<{ next: string }>("GET", "/v1/events", { query: { limit: 1 } });
  const after = flags.after ?? next;
  const onConnection = (up: boolean): void =>
    note(up ? "Following events. Ctrl-C stops." : "The gateway is out of reach. Trying again.");
  try {
    for await (const event of gateway.client.events({ after, filter, onConnection })) {
      if (!(await print([flags.json ? JSON.stringify(event) : describeEvent(event)]))) return;
    }
  } catch (error) {
    throw toSetupError(error);
  }
}
