import { randomUUID } from "node:crypto";
import {
  outcomeUnknown,
  parseFrame,
  RecentKeys,
  Replies,
  type Scope,
  type SocketLink,
  superviseSocket,
  WorldgateError,
} from "worldgate/adapter";
import { hasEffect, type Transport } from "./transport.js";
import { Frame, Line, Reply } from "./wire.js";

// Larger frames are skipped here, because exceeding the socket's own limit would close the connection.
const MAX_FRAME_LENGTH = 512 * 1024;
const REMEMBERED_FRAMES = 5000;
const ERROR_TO_CLOSE_MS = 2000;
const LOST = "The connection to the relay was lost";

interface RelayListener {
  onLine(line: Line): void;
  onLost(reason: string): void;
}

/** One socket for every avatar. The channel is public, so no frame is ever logged or passed on whole. */
export function connectRelay(world: Scope, url: string, listener: RelayListener): Transport {
  const clientId = `worldgate_${randomUUID()}`;
  const replies = new Replies<Reply>();
  const seen = new RecentKeys(REMEMBERED_FRAMES);
  let current: SocketLink | undefined;
  let admitted = false;
  let complaint: { at: number; aboutKey: boolean } | undefined;

  const read = (text: string): void => {
    const frame = parseFrame(Frame, JSON.parse(text));
    const { type, requestId, error, _msgId } = frame;
    if (type === undefined) {
      if (error) complaint = { at: performance.now(), aboutKey: /key|auth/i.test(JSON.stringify(error)) };
      return;
    }
    admitted = true;
    complaint = undefined;
    if (type === "bot_command_response" && requestId) replies.answer(requestId, parseFrame(Reply, frame));
    if (type !== "player_chat" && type !== "private_message") return;
    const line = parseFrame(Line, frame);
    if (_msgId === undefined || seen.add(String(_msgId))) listener.onLine(line);
  };

  // An open socket does not make the world usable, so its state is not the world's status.
  const socket = superviseSocket(world, {
    url,
    optional: true,
    onOpen(link) {
      current = link;
      admitted = false;
      complaint = undefined;
      link.signal.addEventListener("abort", () => listener.onLost(LOST));
      link.ready();
    },
    onMessage: (text) => (text.length > MAX_FRAME_LENGTH ? world.skipFrame("too large") : read(text)),
    onClose(_code, _reason, link) {
      // Any member can publish an error, so it counts only when the relay hangs up right after it.
      if (!complaint || performance.now() - complaint.at > ERROR_TO_CLOSE_MS) return;
      if (complaint.aboutKey && !admitted) link.fail("The relay refused the key in relayUrl");
      else link.drop("The relay reported an error and hung up", world.timing.backoffMaxMs);
    },
  });

  return {
    whenReady: socket.whenReady,
    async send(action, args) {
      const requestId = randomUUID();
      const envelope = { clientId, _sender: clientId, _ts: Date.now(), _msgId: randomUUID() };
      const frame = { type: "bot_command", requestId, action, ...args, ...envelope };
      const { signal } = current ?? world;
      const reply = await replies.ask(requestId, () => socket.send(frame), world.timing.requestMs, signal);
      if (reply || !signal.aborted) return reply;
      if (hasEffect(action)) throw outcomeUnknown("the connection to the relay was lost");
      throw new WorldgateError("world_offline", `${LOST}. Try again shortly.`, { retryAfter: 1 });
    },
  };
}
