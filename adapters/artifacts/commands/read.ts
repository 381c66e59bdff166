import { type Command, defineCommand, type HttpRequest, z } from "worldgate/adapter";
import type { Actor } from "../actor.js";
import { DataReply } from "../wire.js";
import { Quantity } from "./fields.js";

export const Paged = z.strictObject({ page: Quantity.default(1), size: Quantity.max(100).default(20) });

/** A look-up that passes on the game's answer to one GET. */
export function read<Input>(
  description: string,
  input: z.ZodType<Input>,
  locate: (input: Input, actor: Actor) => [path: string, query?: HttpRequest["query"]],
): Command<Actor> {
  return defineCommand({
    description,
    input,
    readOnly: true,
    async run(actor: Actor, fields, { signal }) {
      const { game, token } = actor.character;
      const [address, query] = locate(fields, actor);
      const { data, ...paging } = await game.api.get(address, DataReply, { token, query, signal });
      return Array.isArray(data) ? { items: data, ...paging } : data;
    },
  });
}
