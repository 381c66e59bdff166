import { STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";

/** An answer given in place of the world's own. */
export interface CannedReply {
  status: number;
  headers?: Record<string, string>;
  /** A string is sent as it is, anything else as JSON. */
  body?: unknown;
}

export function toResponse({ status, headers, body }: CannedReply): Response {
  if (body === undefined || typeof body === "string") return new Response(body, { status, headers });
  return Response.json(body, { status, headers });
}

/** Node hands over a bare socket for an upgrade, so a refusal has to be written by hand. */
export async function refuseUpgrade(socket: Duplex, reply: CannedReply): Promise<void> {
  const response = toResponse(reply);
  const body = await response.text();
  const lines = [
    `HTTP/1.1 ${reply.status} ${STATUS_CODES[reply.status] ?? ""}`,
    "connection: close",
    `content-length: ${Buffer.byteLength(body)}`,
    ...[...response.headers].map(([name, value]) => `${name}: ${value}`),
  ];
  socket.end(`${lines.join("\r\n")}\r\n\r\n${body}`, () => socket.destroy());
}
