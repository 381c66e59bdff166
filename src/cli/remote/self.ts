import { LONGEST_WAIT_SECONDS } from "../../client/calls.js";
import { asNumber, type ListenFlags, type RemoteFlags } from "./flags.js";
import { RemoteGateway } from "./gateway.js";
import { showReply } from "./output.js";

const queryFor = ({ json }: RemoteFlags): { format: string | undefined } => ({
  format: json ? undefined : "text",
});

export async function me(flags: RemoteFlags): Promise<void> {
  const gateway = await RemoteGateway.asAgent(flags);
  await showReply(await gateway.request("GET", "/v1/me", { query: queryFor(flags) }));
}

export async function listen(flags: ListenFlags): Promise<void> {
  const gateway = await RemoteGateway.asAgent(flags);
  const wait = asNumber(flags.wait ?? "0");
  const waitSeconds = wait ? LONGEST_WAIT_SECONDS : 0;
  await showReply(
    await gateway.request("POST", "/v1/listen", { query: queryFor(flags), body: { wait }, waitSeconds }),
  );
}
