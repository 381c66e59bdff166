import type { Driver, WorldContext } from "../adapter/define.js";
import { DEFAULT_TIMING, type Timing } from "../adapter/scope.js";
import { after } from "../adapter/timers.js";
import { backoffMs } from "../common/backoff.js";
import { childController, newController, within } from "../common/waiting.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import type { Capability, Status, World as WorldInfo } from "../model/world.js";
import { ScopeState } from "./scope-state.js";
import type { WorldServices, WorldSpec } from "./spec.js";
import type { LocalAvatar, SpeechContext } from "./speech/interpret.js";
import { OutgoingSpeech } from "./speech/outgoing.js";
import type { MergedView } from "./state/merged-view.js";
import type { Watch } from "./watch.js";

const AREAS_SHOWN = 20;
const STABLE_RUN_MS = 60_000;

/** An adapter that has started. */
interface Run {
  driver: Driver<unknown>;
  signal: AbortSignal;
}

function capabilitiesOf(driver: Driver<unknown> | undefined): Capability[] {
  const implemented: Record<Capability, unknown> = {
    move: driver?.move,
    speak: driver?.speak,
    whisper: driver?.whisper,
    reply: driver?.threads,
    edit: driver?.edit,
    commands: driver?.commands ?? driver?.discoverCommands,
  };
  return (Object.keys(implemented) as Capability[]).filter((capability) => implemented[capability]);
}

/** A configured world: runs its adapter, and holds its shared view and status. */
export class World {
  readonly id: string;
  /** A reload replaces the spec in place when only accounts have changed. */
  spec: WorldSpec;
  readonly timing: Timing;
  readonly services: WorldServices;
  readonly outgoing = new OutgoingSpeech();
  readonly speechContext: SpeechContext;
  readonly state: ScopeState;
  /** Entity id to agent id, for our avatars. */
  readonly agentByEntity = new Map<string, string>();
  /** Each avatar's private view and status, by agent id. */
  readonly avatarStates = new Map<string, ScopeState>();
  /** By agent id. */
  readonly watches = new Map<string, Watch>();
  private readonly lifetime = newController();
  private run: Run | undefined;
  private skippedFrames = 0;
  private crashes = 0;
  private started = false;
  /** Whether the adapter sets the world's status. False for a world without a connection of its own. */
  private reportsStatus = false;
  /** Why a world without its own connection is shown as offline. Avatars may still rejoin, which ends the outage. */
  private outage: string | undefined;

  constructor(spec: WorldSpec, services: WorldServices) {
    this.id = spec.id;
    this.spec = spec;
    this.timing = { ...DEFAULT_TIMING, ...spec.adapter.timing, ...spec.timing };
    this.services = services;
    this.state = new ScopeState(this);
    this.speechContext = {
      shared: this.state.view,
      outgoing: this.outgoing,
      agentOf: this.agentOf,
      viewOf: (agent) => this.avatarStates.get(agent)?.view,
      avatarOf: (agent) => this.avatarOf(agent),
      avatars: () => [...this.agentByEntity.values()].flatMap((agent) => this.avatarOf(agent) ?? []),
    };
    this.state.secrets.addFrom([spec.settings, spec.proxy]);
  }

  /** The latest driver. It is kept while the world is down, so that capabilities can still be listed. */
  get driver(): Driver<unknown> | undefined {
    return this.run?.driver;
  }

  /** False for a world that is configured but that this node does not run. */
  get running(): boolean {
    return this.started && !this.lifetime.signal.aborted;
  }

  get online(): boolean {
    return this.state.status === "online" && this.run?.signal.aborted === false;
  }

  /** Never rejects: an adapter that cannot start leaves its own world offline, and is tried again. */
  async start(): Promise<void> {
    this.started = true;
    if (!this.running) return;
    const controller = childController(this.lifetime.signal);
    const { signal } = controller;
    const startedAt = performance.now();
    const { readyMs, backoffMinMs, backoffMaxMs } = this.timing;
    this.reportsStatus = false;
    this.outage = undefined;

    const crash = (error: unknown): void => {
      if (signal.aborted) return;
      this.state.log.error("the adapter failed", { error });
      controller.abort(new WorldgateError("world_offline", "The world's adapter failed and is restarting."));
      if (WorldgateError.is(error, "refused")) {
        this.state.setStatus("failed", error.message);
        return;
      }
      this.state.setStatus("offline", `The adapter failed: ${messageOf(error)}`);
      if (performance.now() - startedAt > STABLE_RUN_MS) this.crashes = 0;
      const delay = backoffMs(this.crashes++, backoffMinMs, backoffMaxMs);
      after({ signal: this.lifetime.signal, log: this.state.log }, delay, () => this.start());
    };
    const scope = this.state.scope(signal, (status, reason) => {
      this.reportsStatus = true;
      if (status === "online") this.state.view.hasSnapshot = true;
      this.state.setStatus(status, reason);
    });
    const context: WorldContext<unknown> = {
      ...scope,
      id: this.id,
      settings: this.spec.settings,
      agentOf: this.agentOf,
      crash,
    };

    try {
      await this.state.view.speech.index.load();
      if (signal.aborted) return;
      const driver = await within(readyMs, Promise.resolve(this.spec.adapter.create(context)));
      if (typeof driver?.join !== "function") {
        throw new Error(`create() did not return a driver with join() within ${readyMs} ms`);
      }
      this.run = { driver, signal };
      if (!this.reportsStatus) {
        this.state.view.hasSnapshot = true;
        this.state.setStatus("online");
      }
      this.state.changes.notify();
    } catch (error) {
      crash(error);
    }
  }

  /** The status that callers see, which takes `outage` into account. */
  get status(): { status: Status; reason: string | undefined } {
    const { status, reason } = this.state;
    return this.outage && status === "online"
      ? { status: "offline", reason: this.outage }
      : { status, reason };
  }

  /** A world without a connection of its own is offline while some of its avatars are, and none is online. */
  updateOutage(): void {
    if (this.reportsStatus || !this.online) return;
    const joined = [...this.avatarStates.values()].filter(({ announcesStatus }) => announcesStatus);
    const any = (wanted: Status): boolean => joined.some(({ status }) => status === wanted);
    const down = !any("online") && (any("offline") || (this.outage !== undefined && any("connecting")));
    if (down === (this.outage !== undefined)) return;
    // Use a general reason, because an avatar's own reason is private to its agent.
    this.outage = down ? "No avatar's connection is up" : undefined;
    this.state.announceStatus(this.status);
  }

  stop(): void {
    this.lifetime.abort(new WorldgateError("world_offline", "The gateway is stopping. Try again shortly."));
  }

  /** Waits up to `ms` for a world that is still connecting. */
  async waitWhileConnecting(ms: number, signal: AbortSignal = this.lifetime.signal): Promise<void> {
    const { changes } = this.state;
    const hasTried = (): boolean => this.online || ["offline", "failed"].includes(this.state.status);
    await changes.until(hasTried, ms, signal);
  }

  /** Throws unless the shared view has its first snapshot. A stale view is good enough. */
  async requireSnapshot(waitMs: number): Promise<void> {
    if (!this.state.view.hasSnapshot) await this.waitWhileConnecting(waitMs);
    if (!this.state.view.hasSnapshot) throw this.offlineError();
  }

  requireOnline(): Run {
    if (this.run && this.online) return this.run;
    throw this.offlineError();
  }

  private offlineError(): WorldgateError {
    const { status, reason } = this.state;
    const advice = status === "failed" ? "The host must fix its configuration." : "Try again shortly.";
    const cause = reason ? `: ${reason.replace(/\.$/, "")}` : "";
    return new WorldgateError("world_offline", `World "${this.id}" is ${status}${cause}. ${advice}`, {
      retryAfter: status === "failed" ? 60 : 2,
    });
  }

  readonly agentOf = (entityId: string): string | undefined => this.agentByEntity.get(entityId);

  readonly skipFrame = (why: string): void => {
    const count = ++this.skippedFrames;
    // Log the first eight and then only powers of two, so that a flood of bad frames does not flood the log.
    if (count <= 8 || (count & (count - 1)) === 0) this.state.log.warn("skipped a frame", { why, count });
  };

  /** Called when an entity is put or removed, in an agent's view or (without `agent`) in the shared view. */
  entityChanged(id: string, agent: string | undefined): void {
    if (agent !== undefined) this.watches.get(agent)?.noteChange(id);
    else for (const watch of this.watches.values()) watch.noteChange(id);
  }

  /** Marks an entity as the agent's avatar in every view. Without an agent, it removes the mark. */
  setAgentOf(entityId: string, agent: string | undefined): void {
    if (agent === undefined) this.agentByEntity.delete(entityId);
    else this.agentByEntity.set(entityId, agent);
    const state = agent === undefined ? undefined : this.avatarStates.get(agent);
    if (state) state.entity = entityId;
    for (const { view } of [this.state, ...this.avatarStates.values()]) view.retag(entityId);
  }

  describe(view: MergedView): WorldInfo {
    const { areas } = view;
    return {
      id: this.id,
      adapter: this.spec.adapter.name,
      ...this.status,
      simulated: this.spec.simulated ?? false,
      capabilities: capabilitiesOf(this.driver),
      areas: areas
        .slice(0, AREAS_SHOWN)
        .map(({ id, name, up, width, height }) => ({ id, name, up, width, height })),
      totalAreas: areas.length,
      limits: {
        text: this.driver?.textLimit,
        lineBreaks: this.driver?.lineBreaks,
        channels: this.driver?.channels,
      },
      skippedFrames: this.skippedFrames,
    };
  }

  private avatarOf(agent: string): LocalAvatar | undefined {
    const state = this.avatarStates.get(agent);
    if (state?.entity === undefined) return undefined;
    return { agent, entity: state.entity, name: state.name, view: state.view };
  }
}
