import type { ActionContext, Utterance } from "../../adapter/define.js";
import type { EntityInput } from "../../adapter/scope.js";
import { WorldgateError } from "../../model/errors.js";
import type { SpeakInput } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";
import { composeSpeech, entityOf } from "../speech/compose.js";
import type { Answered, Relay } from "../speech/outgoing.js";
import { type Part, whisperLimit } from "../speech/parts.js";
import { cannotEdit, type Placement, placeSpeech } from "../speech/reply.js";
import { resolveEntity } from "./references.js";
import type { PreparedAction } from "./task.js";

export interface SpeakRequest {
  kind: "speak";
  input: SpeakInput;
  /** Set by a bridge. */
  relay?: Relay | undefined;
  /** Set by a webhook: the speech that its receiver has answered. */
  answers?: Answered | undefined;
}

const toUtterance = (part: Part, { area, channel, thread }: Placement): Utterance => ({
  ...part,
  area,
  channel,
  replyTo: thread,
});

async function listenerOf(avatar: Avatar, { to }: Placement): Promise<EntityInput | undefined> {
  if (to === undefined) return undefined;
  return typeof to === "string" ? resolveEntity(avatar, to, "speak", "to") : entityOf(avatar, to);
}

async function replace(
  avatar: Avatar,
  id: string,
  { input, relay }: SpeakRequest,
  placement: Placement,
  action: ActionContext,
): Promise<void> {
  const { driver, session } = avatar.requireSession();
  // Where agents share one account, the world cannot tell whose speech it is.
  if ((avatar.view.recall(id)?.speaker.agent ?? avatar.agent) !== avatar.agent) {
    const detail = "Another agent said that. You can only replace your own speech.";
    throw new WorldgateError("forbidden", detail, { field: "replaces" });
  }
  if (relay?.deletes && driver.delete) return driver.delete(session, id, action);
  if (!driver.edit) throw cannotEdit(avatar);
  const limit = driver.textLimit;
  const [part = { text: "", mentions: [] }, another] = await composeSpeech(avatar, input, placement, {
    limit,
    relay,
  });
  if (another) {
    const detail = `An edit cannot be split, and this world takes ${limit?.max} ${limit?.unit}. Speak the rest anew.`;
    throw new WorldgateError("too_large", detail, { field: "text" });
  }
  await driver.edit(session, id, toUtterance(part, placement), action);
}

/** Records a whisper's recipient, which the world's echo leaves out, so that a reply to it reaches the same person. */
function noteWhisper(avatar: Avatar, id: string, to: EntityInput): void {
  const { self, agent } = avatar;
  avatar.state?.view.speech.index.set(id, {
    speaker: { id: self.id, name: self.name ?? self.id, kind: self.kind, agent },
    direct: true,
    parties: { by: agent, to: [] },
    listener: { id: to.id, name: to.name ?? to.id, kind: to.kind },
  });
}

export function prepareSpeech(avatar: Avatar, request: SpeakRequest): PreparedAction {
  const { input, relay } = request;
  const preparedDriver = avatar.world.requireOnline().driver;
  // This call only refuses bad input early. Speech is placed again when it runs, since a join may be queued before it.
  placeSpeech(avatar, input, request.answers);
  const { outgoing, services } = avatar.world;
  // A bot loop is detected now but thrown when the action runs, so that an agent which reads only events learns of it.
  const isOwnWords = !relay && input.replaces === undefined;
  const loop = isOwnWords && avatar.exchanges.count(avatar.view.speech, services.limits().botExchanges);
  const ids: string[] = [];
  let sent = 0;
  const said = (): Record<string, unknown> => ({
    id: ids[0],
    ids: ids.length > 1 ? ids : undefined,
    parts: sent,
  });

  async function say(action: ActionContext): Promise<Record<string, unknown>> {
    if (loop) throw loop;
    const placement = placeSpeech(avatar, input, request.answers);
    if (input.replaces !== undefined) {
      await replace(avatar, input.replaces, request, placement, action);
      return { id: input.replaces, parts: 1 };
    }
    const to = await listenerOf(avatar, placement);
    const limit = to ? whisperLimit(preparedDriver, to) : preparedDriver.textLimit;
    const parts = await composeSpeech(avatar, input, placement, { limit, relay });
    if (parts.length === 0) {
      throw new WorldgateError("invalid_request", "None of this text can be said in this world.", {
        field: "text",
      });
    }
    for (const part of parts) {
      action.signal.throwIfAborted();
      const { driver, session } = avatar.requireSession();
      const utterance = toUtterance(part, placement);
      const intent = { relay, answers: placement.answers };
      const id = await outgoing.track(avatar.agent, part.text, intent, async () => {
        const spoken = await (to
          ? driver.whisper?.(session, to, utterance, action)
          : driver.speak?.(session, utterance, action));
        return spoken?.id;
      });
      if (id !== undefined) ids.push(id);
      if (id !== undefined && to && avatar.joined) noteWhisper(avatar, id, to);
      if (++sent < parts.length) action.progress({ parts: sent, of: parts.length });
    }
    return said();
  }

  return {
    lane: preparedDriver.speechWaitsForMoves ? "main" : "speech",
    partial: () => (sent > 0 ? said() : undefined),
    run: (action) => avatar.withLock(() => say(action), action.signal),
  };
}
