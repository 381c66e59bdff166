import type { AvatarContext, Destination, Driver } from "../adapter/define.js";
import { childController, newController, onAbort, within } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import type { JoinRequest } from "./join-request.js";
import type { ScopeState } from "./scope-state.js";
import type { World } from "./world.js";

/** An open adapter session, with the driver that created it. */
export interface ActiveSession {
  driver: Driver<unknown>;
  session: unknown;
}

interface SessionHooks {
  claimed(entityId: string): void;
  /** The session ended because the adapter's run did, not because the avatar closed it. */
  crashed(): void;
}

/** Opens and closes an avatar's adapter sessions, one at a time, and tracks which entity the avatar has claimed. */
export class SessionManager {
  private readonly world: World;
  private readonly agent: string;
  private readonly hooks: SessionHooks;
  private entityId: string | undefined;
  private current: ActiveSession | undefined;
  private controller = newController();

  constructor(world: World, agent: string, hooks: SessionHooks) {
    this.world = world;
    this.agent = agent;
    this.hooks = hooks;
  }

  get active(): ActiveSession | undefined {
    return this.current;
  }

  /** Aborts when the current session, or the attempt to open one, is closed. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  close(): void {
    this.current = undefined;
    this.controller.abort(new WorldgateError("world_offline", "The avatar's session has ended."));
  }

  newSignal(): AbortSignal {
    this.close();
    this.controller = newController();
    return this.signal;
  }

  claim(entityId: string | undefined): void {
    const before = this.entityId;
    if (entityId === before) return;
    if (entityId !== undefined && this.world.agentByEntity.has(entityId)) {
      throw new WorldgateError(
        "conflict",
        "That body is another agent's avatar. Join with another name or account.",
      );
    }
    this.entityId = entityId;
    if (before !== undefined) this.world.setAgentOf(before, undefined);
    if (entityId === undefined) return;
    this.world.setAgentOf(entityId, this.agent);
    this.hooks.claimed(entityId);
  }

  /** Calls the driver's `join`, and resolves to the id of the entity that the adapter claimed. */
  async open(
    state: ScopeState,
    { name, account, options }: JoinRequest,
    at: Destination | undefined,
    sessionSignal: AbortSignal,
    resumed = false,
  ): Promise<string> {
    const { driver, signal: run } = this.world.requireOnline();
    const { actionMs } = this.world.timing;
    const controller = childController(sessionSignal, run);
    const { signal } = controller;
    let joined = false;
    state.name = name;
    state.secrets.addFrom({ account, options });
    const context: AvatarContext = {
      // Ignore the statuses of the adapter's connections until `join` returns. Its outcome sets the first status.
      ...state.scope(signal, (status, reason) => (joined ? state.setStatus(status, reason) : undefined)),
      agent: this.agent,
      name,
      account,
      options,
      at,
      resumed,
      claim: (entityId) => (signal.aborted ? undefined : this.claim(entityId)),
    };
    try {
      await state.view.speech.index.load();
      signal.throwIfAborted();
      const joining = Promise.resolve(driver.join(context)).then((session) => ({ driver, session }));
      const ended = new Promise<undefined>((resolve) => onAbort(signal, () => resolve(undefined)));
      const active = await within(actionMs, Promise.race([joining, ended]));
      signal.throwIfAborted();
      if (!active) throw new WorldgateError("timed_out", `Joining took over ${actionMs} ms. Join again.`);
      if (this.entityId === undefined) throw new Error("join() must call avatar.claim(entityId)");
      this.current = active;
    } catch (error) {
      controller.abort(error);
      throw error;
    }
    joined = true;
    state.view.hasSnapshot = true;
    state.setStatus("online");
    this.world.watches.get(this.agent)?.noteChange();
    onAbort(signal, () => {
      const adapterCrashed = !sessionSignal.aborted;
      if (adapterCrashed && state.status !== "failed") this.hooks.crashed();
    });
    return this.entityId;
  }
}
