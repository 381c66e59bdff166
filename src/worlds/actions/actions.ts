import { nowIso } from "../../common/clock.js";
import { newId } from "../../common/ids.js";
import { Serial } from "../../common/serial.js";
import type { Vault } from "../../common/vault.js";
import type { Action } from "../../model/action.js";
import type { Page, PageRequest } from "../../model/fields.js";
import { isRecord } from "../../model/input.js";
import type { Avatar } from "../avatar.js";
import type { Worlds } from "../worlds.js";
import { ACTION_PREFIX, type Idempotency, type Journal } from "./journal.js";
import { prepareCommand } from "./prepare-command.js";
import { prepareJoin, prepareLeave } from "./prepare-join-leave.js";
import { prepareMove } from "./prepare-move.js";
import { preparePlan } from "./prepare-plan.js";
import { prepareSpeech } from "./prepare-speech.js";
import { recordedInput } from "./recorded-input.js";
import type { ActionRequest, Submission } from "./submission.js";
import type { PreparedAction, Task } from "./task.js";

/** How long a request waits for a world or avatar that is still making its first connection. */
export const CONNECT_WAIT_MS = 5000;

/** How much longer than asked a caller may wait while the outcome is being committed. */
const COMMIT_GRACE_MS = 5000;

/** JSON with sorted keys, so that the order of a request's fields does not change its fingerprint. */
function canonical(value: unknown): string {
  return JSON.stringify(value, (_key, item: unknown) =>
    isRecord(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item,
  );
}

/** Accepts actions exactly once each, and lets callers follow them. */
export class Actions {
  private readonly worlds: Worlds;
  private readonly journal: Journal;
  private readonly vault: Vault;
  private readonly live = new Map<string, Task>();
  private readonly byAvatar = new Serial();
  private readonly listeners: ((action: Action, seconds: number) => void)[] = [];

  constructor(worlds: Worlds, journal: Journal, vault: Vault) {
    this.worlds = worlds;
    this.journal = journal;
    this.vault = vault;
  }

  /** The `Act` for a world that runs on this node. */
  async act(submission: Submission, waitMs: number, signal: AbortSignal): Promise<Action> {
    const { worlds } = this;
    const world = worlds.get(submission.world, worlds.grantsOf(submission.agent));
    return this.wait(await this.submit(worlds.avatar(world, submission.agent), submission), waitMs, signal);
  }

  async get(id: string): Promise<Action | undefined> {
    return this.live.get(id)?.action ?? this.journal.get(id);
  }

  /**
   * Resolves to the action once it has finished, or as it stands after `waitMs`. `byAgent` says that the waiter is
   * the action's own agent, which then counts as having been told the outcome.
   */
  async wait(action: Action, waitMs: number, signal: AbortSignal, byAgent = true): Promise<Action> {
    const task = this.live.get(action.id);
    if (!task) return action.finishedAt ? action : ((await this.journal.get(action.id)) ?? action);
    task.waiters += Number(byAgent);
    await task.changes.until(() => task.finished, waitMs, signal);
    task.waiters -= Number(byAgent);
    // The outcome is being stored as told, so `listen` will not give it. This caller must therefore wait for it.
    if (byAgent && task.told) await task.changes.until(() => task.finished, COMMIT_GRACE_MS, signal);
    return task.action;
  }

  /** Notes that the agent has fetched this outcome, so that a text `listen` does not give it again. */
  async markTold({ id, finishedAt }: Action): Promise<void> {
    // Ignore a failed write: at worst, the agent gets the outcome twice.
    if (finishedAt) await this.journal.markTold(id).catch(() => {});
  }

  wasTold(id: string): Promise<boolean> {
    return this.journal.wasTold(id);
  }

  cancel(id: string): void {
    this.live.get(id)?.cancel("It was cancelled on request.");
  }

  async list(
    reader: string,
    agent: string | undefined,
    wanted: (action: Action) => boolean,
    page: PageRequest,
  ): Promise<Page<Action>> {
    const { items, next } = await this.journal.list(reader, agent, wanted, page);
    return { items: items.map((action) => this.live.get(action.id)?.action ?? action), next };
  }

  /** The actions that are queued or running. */
  get unfinished(): Action[] {
    return [...this.live.values()].map(({ action }) => action);
  }

  onFinish(listener: (action: Action, seconds: number) => void): void {
    this.listeners.push(listener);
  }

  /**
   * Queues an action, or returns the one that this idempotency key made before. A request that is refused at once
   * throws and creates no action, so the same key can be tried again.
   */
  private submit(
    avatar: Avatar,
    { request, idempotencyKey, onceOnly = false, ownKey }: Submission,
  ): Promise<Action> {
    if (idempotencyKey === undefined) return this.accept(avatar, request, undefined);
    const command = request.kind === "command" ? request.command : "";
    const idempotency = {
      key: this.vault.digest(idempotencyKey),
      fingerprint: this.vault.digest(canonical([avatar.world.id, request.kind, command, request.input])),
    };
    const repeatOrAccept = async (): Promise<Action> =>
      (await this.journal.findRepeat(avatar.agent, idempotency, onceOnly)) ??
      this.accept(avatar, request, idempotency);
    // A caller's key is locked on every node, because another may be submitting it to a different world.
    const everywhere = !ownKey && !onceOnly;
    return this.journal.withKeyLock(avatar.agent, idempotency, everywhere, repeatOrAccept);
  }

  private accept(
    avatar: Avatar,
    request: ActionRequest,
    idempotency: Idempotency | undefined,
  ): Promise<Action> {
    const { world, agent, queue } = avatar;
    const deadline = performance.now() + CONNECT_WAIT_MS;
    return this.byAvatar.run(`${world.id}/${agent}`, async () => {
      await world.waitWhileConnecting(deadline - performance.now());
      await avatar.waitWhileConnecting(deadline - performance.now());
      const prepared = await this.prepare(avatar, request);

      const action: Action = {
        id: newId(ACTION_PREFIX),
        kind: request.kind,
        command: request.kind === "command" ? request.command : undefined,
        world: world.id,
        agent,
        input: recordedInput(request.kind, request.input),
        status: "queued",
        createdAt: nowIso(),
      };
      const acceptedAt = performance.now();
      const task = await queue.add({ action, idempotency }, prepared);
      this.live.set(action.id, task);
      void task.changes
        .until(() => task.finished, Infinity)
        .then(() => {
          this.live.delete(action.id);
          for (const listener of this.listeners)
            listener(task.action, (performance.now() - acceptedAt) / 1000);
        });
      queue.cancelReplacedBy(task);
      return task.action;
    });
  }

  private async prepare(avatar: Avatar, request: ActionRequest): Promise<PreparedAction> {
    const joining = avatar.queue.has("join");
    if (request.kind === "leave") {
      if (!joining) avatar.requireJoined();
      if (!joining && avatar.mustTellWorldOnLeaving) avatar.requireSession();
      return prepareLeave(avatar);
    }
    if (request.kind !== "join" && !joining) avatar.requireSession();
    avatar.world.requireOnline();
    switch (request.kind) {
      case "join":
        return prepareJoin(avatar, request.agentName, request.input);
      case "move":
        return prepareMove(avatar, request.input);
      case "speak":
        return prepareSpeech(avatar, request);
      case "plan":
        return preparePlan(avatar, request.input);
      case "command":
        return prepareCommand(avatar, request.command, request.input);
    }
  }
}
