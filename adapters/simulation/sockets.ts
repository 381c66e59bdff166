import type { RawData, WebSocket } from "ws";
import type { CannedReply } from "./replies.js";
import type { ReceivedRequest } from "./requests.js";

const MAX_UNSENT_BYTES = 64 * 1024 * 1024;

/** What a simulator does with WebSocket upgrades on one path. */
export interface SocketRoute {
  /** Subprotocols to agree to. A client that offers none is accepted too. */
  protocols?: string[];
  /** Returns an HTTP answer to turn the upgrade down. */
  refuse?(request: ReceivedRequest): CannedReply | undefined;
  connect(socket: WebSocket, request: ReceivedRequest): void;
}

/** Sends a frame, or drops a client that has stopped reading so that its backlog stays bounded. */
export function sendFrame(socket: WebSocket, frame: string | Uint8Array): void {
  if (socket.readyState !== socket.OPEN) return;
  if (socket.bufferedAmount > MAX_UNSENT_BYTES) socket.terminate();
  else socket.send(frame);
}

export function sendJson(socket: WebSocket, value: unknown): void {
  sendFrame(socket, JSON.stringify(value));
}

/** Gives undefined for anything that is not JSON. */
export function parseJson(data: RawData | string): unknown {
  try {
    return JSON.parse(data.toString());
  } catch {
    return undefined;
  }
}
