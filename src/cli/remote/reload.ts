import { WorldgateApiError } from "../../client/index.js";
import { SetupError } from "../../common/setup-error.js";
import type { RemoteFlags } from "./flags.js";
import { RemoteGateway } from "./gateway.js";
import { printable, show } from "./output.js";

/** Long enough for a gateway to import new adapters and to stop the worlds that have changed. */
const WAIT_SECONDS = 60;

/** The config's problems come one to a line, as `check` prints them. */
function byLine(error: unknown): never {
  const cause = error instanceof Error ? error.cause : undefined;
  if (!(cause instanceof WorldgateApiError) || cause.code !== "refused") throw error;
  throw new SetupError(cause.message.split("\n").map(printable).join("\n"));
}

export async function reload(flags: RemoteFlags): Promise<void> {
  const gateway = await RemoteGateway.open(flags);
  const options = { body: {}, waitSeconds: WAIT_SECONDS };
  const reply = await gateway
    .request<{ nodes: number; restartNeeded: string[] }>("POST", "/v1/reload", options)
    .catch(byLine);
  const { nodes, restartNeeded } = reply;
  await show(flags, reply, [
    `Reloaded the config${nodes > 1 ? ` on ${nodes} nodes` : ""}.`,
    ...(restartNeeded.length > 0
      ? [`These keys change only on a restart: ${restartNeeded.join(", ")}.`]
      : []),
  ]);
}
