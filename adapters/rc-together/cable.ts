import { parseFrame, type Scope, type SocketLink, socketUrl, superviseSocket } from "worldgate/adapter";
import type { Mirror } from "./mirror.js";
import { CableFrame, ChannelMessage, readEntity, WireWorld } from "./wire.js";

// Keep this string exactly as it is: Rails treats different spacing as a second subscription.
const IDENTIFIER = '{"channel":"ApiChannel"}';
// The whole world comes as one message, and has been seen above 10 MB.
const MAX_FRAME_BYTES = 128 * 1024 * 1024;

/** Follows the world over Action Cable. It is online once a snapshot has arrived. */
export function followCable(world: Scope, url: string, authorization: string, mirror: Mirror): void {
  const { origin } = new URL(url);

  // Each frame is parsed without `parseFrame`, for speed. The doctor sees the same fields in the snapshot.
  const onData = (message: unknown, link: SocketLink): void => {
    const { type, payload } = ChannelMessage.parse(message);
    if (type === "entity") {
      mirror.update(readEntity(payload));
    } else if (type === "world") {
      mirror.snapshot(parseFrame(WireWorld, payload));
      link.ready();
    } else {
      world.view.native(type, payload);
    }
  };

  superviseSocket(world, {
    url: socketUrl(url, "/cable"),
    protocols: ["actioncable-v1-json"],
    headers: { origin, authorization },
    maxFrameBytes: MAX_FRAME_BYTES,
    sendsHeartbeats: true,
    onOpen: (link) => link.signal.addEventListener("abort", () => mirror.disconnected()),
    onRefused(status, link) {
      if (status === 404)
        link.drop(`No cable for the origin ${origin} (HTTP 404). Check that url is the world's own address`);
    },
    onMessage(text, link) {
      const { type, message, reason = "no reason given", reconnect } = CableFrame.parse(JSON.parse(text));
      if (type === undefined) onData(message, link);
      else if (type === "ping" && typeof message === "number") mirror.setTime(message * 1000);
      else if (type === "welcome") link.send({ command: "subscribe", identifier: IDENTIFIER });
      else if (type === "reject_subscription")
        link.fail("The world rejected the subscription. Check that the app may use the API");
      else if (type !== "disconnect") return;
      else if (reason === "unauthorized")
        link.fail("The world refused the credentials (unauthorized). Check appId and appSecret");
      else if (reconnect === false) link.fail(`The world disconnected us for good (${reason})`);
      else link.drop(`The world disconnected us (${reason})`);
    },
  });
}
