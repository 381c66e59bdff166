import { z } from "zod";
import { hashKey } from "../../agents/agents.js";
import { keyOf } from "../caller.js";
import { NoFields, type Operation, operation } from "../operation.js";
import { TICKET_SECONDS } from "../tickets.js";

export const ticketOperations: Operation[] = [
  operation({
    name: "createTicket",
    method: "POST",
    path: "/v1/tickets",
    summary: "Get a ticket with which a browser's EventSource or WebSocket opens a stream",
    access: "key",
    body: NoFields,
    replies: {
      201: {
        description: "The ticket",
        json: z.object({
          ticket: z.string().describe("Goes in the stream's URL as `ticket`"),
          expiresIn: z.number().describe("Seconds in which to open the stream"),
        }),
      },
    },
    run({ core, agent, header }) {
      const ticket = core.tickets.issue({ keyHash: hashKey(keyOf(header)), agent: agent?.id });
      return { status: 201, json: { ticket, expiresIn: TICKET_SECONDS } };
    },
  }),
];
