import type { AvatarContext, Destination, Driver } from "../adapter/define.js";
import { childController, newController, onAbort, within } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import type { JoinRequest } from "./join-request.js";
import type { Presence } from "./presence.js";
import type { World } from "./world.js";

/** An avatar that can act. */
export interface Hold {
  driver: Driver<unknown>;
  session: unknown;
}

interface Listener {
  claimed(entityId: string): void;
  /** The session has ended, and not because the avatar ended it. */
  crashed(): void;
}

/** An avatar's hold on its world: one adapter session at a time, and the entity that it has claimed. */
export class Embodiment {
  private readonly world: World;
  private readonly agent: string;
  private readonly listener: Listener;
  private entityId: string | undefined;
  private current: Hold | undefined;
  private controller = newController();

  constructor(world: World, agent: string, listener: Listener) {
    this.world = world;
    this.agent = agent;
    this.listener = listener;
  }

  get body(): Hold | undefined {
    return this.current;
  }

  /** Aborts to end the current session, and any attempt to get one. */
  get attachment(): AbortSignal {
    return this.controller.signal;
  }

  detach(): void {
    this.current = undefined;
    this.controller.abort(new WorldgateError("world_offline", "The avatar's session has ended."));
  }

  newAttachment(): AbortSignal {
    this.detach();
    this.controller = newController();
    return this.attachment;
  }

  claim(entityId: string | undefined): void {
    const before = this.entityId;
    if (entityId === before) return;
    if (entityId !== undefined && this.world.owners.has(entityId)) {
      throw new WorldgateError(
        "conflict",
        "That body is another agent's avatar. Join with another name or account.",
      );
    }
    this.entityId = entityId;
    if (before !== undefined) this.world.setOwner(before, undefined);
    if (entityId === undefined) return;
    this.world.setOwner(entityId, this.agent);
    this.listener.claimed(entityId);
  }

  /** Has the adapter join, and resolves to the entity that it claimed. */
  async attach(
    presence: Presence,
    { name, account, options }: JoinRequest,
    at: Destination | undefined,
    attachment: AbortSignal,
    resumed = false,
  ): Promise<string> {
    const { driver, signal: run } = this.world.requireOnline();
    const { actionMs } = this.world.around.timing;
    const controller = childController(attachment, run);
    const { signal } = controller;
    let joined = false;
    presence.name = name;
    presence.secrets.addFrom({ account, options });
    const context: AvatarContext = {
      // Until `join` returns, its outcome speaks for the avatar and not its connections.
      ...presence.scope(signal, (status, reason) =>
        joined ? presence.setStatus(status, reason) : undefined,
      ),
      agent: this.agent,
      name,
      account,
      options,
      at,
      resumed,
      claim: (entityId) => (signal.aborted ? undefined : this.claim(entityId)),
    };
    try {
      await presence.view.speech.index.load();
      signal.throwIfAborted();
      const joining = Promise.resolve(driver.join(context)).then((session) => ({ driver, session }));
      const ended = new Promise<undefined>((resolve) => onAbort(signal, () => resolve(undefined)));
      const body = await within(actionMs, Promise.race([joining, ended]));
      signal.throwIfAborted();
      if (!body) throw new WorldgateError("timed_out", `Joining took over ${actionMs} ms. Join again.`);
      if (this.entityId === undefined) throw new Error("join() must call avatar.claim(entityId)");
      this.current = body;
    } catch (error) {
      controller.abort(error);
      throw error;
    }
    joined = true;
    presence.view.primed = true;
    presence.setStatus("online");
    this.world.watches.get(this.agent)?.noteChange();
    onAbort(signal, () => {
      const adapterCrashed = !attachment.aborted;
      if (adapterCrashed && presence.status !== "failed") this.listener.crashed();
    });
    return this.entityId;
  }
}
