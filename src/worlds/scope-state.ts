import { describeUnreadable } from "../adapter/frames.js";
import type { CallbackHandler, Scope, Timing } from "../adapter/scope.js";
import type { ParentLog } from "../common/log.js";
import { Secrets } from "../common/secrets.js";
import { Changes, within } from "../common/waiting.js";
import { draftEvent, type Parties } from "../events/draft.js";
import type { EventBody } from "../model/event.js";
import type { Status } from "../model/world.js";
import type { WorldServices, WorldSpec } from "./spec.js";
import { interpretSpeech, type SpeechContext } from "./speech/interpret.js";
import { SpeechIndex } from "./state/speech-index.js";
import { LiveView } from "./state/view.js";

const MAX_REASON_LENGTH = 500;
const MAX_EVENT_CHARS = 1_000_000;

/** The parts of a `World` that its own scope and its avatars' scopes use. */
interface OwningWorld {
  readonly id: string;
  readonly timing: Timing;
  readonly spec: WorldSpec;
  readonly services: WorldServices;
  readonly speechContext: SpeechContext;
  readonly agentOf: (entityId: string) => string | undefined;
  readonly skipFrame: (why: string) => void;
  entityChanged(id: string, agent: string | undefined): void;
  updateOutage(): void;
}

/** The gateway's state behind an adapter's `Scope`, for a world or one avatar: a view, a status, secrets and a log. */
export class ScopeState {
  readonly view: LiveView;
  readonly secrets: Secrets;
  readonly log: ParentLog;
  readonly changes = new Changes();
  status: Status = "connecting";
  reason: string | undefined;
  /** For an avatar: the entity that it has claimed, and the name that it joined with. */
  entity: string | undefined;
  name: string | undefined;
  /** Whether a change of status emits an event. For an avatar it is false until the first join has succeeded. */
  announcesStatus: boolean;
  private readonly world: OwningWorld;
  private readonly agent: string | undefined;

  constructor(world: OwningWorld, avatar?: { agent: string; worldSecrets: Secrets }) {
    this.world = world;
    this.agent = avatar?.agent;
    this.announcesStatus = avatar === undefined;
    this.secrets = new Secrets(avatar?.worldSecrets);
    this.log = world.services.log.child({ world: world.id, agent: this.agent }, this.secrets);
    this.view = new LiveView({
      agent: this.agent,
      agentOf: world.agentOf,
      speechIndex: new SpeechIndex(world.services.events, world.id, this.agent),
      interpret: (input, age) => interpretSpeech(world.speechContext, this.agent, input, age),
      skipFrame: world.skipFrame,
      emit: (event, parties) => this.emit(event, parties),
      changed: (id) => world.entityChanged(id, this.agent),
      scrub: (payload) => this.secrets.scrubDeep(payload),
    });
  }

  setStatus(status: Status, cause?: string): void {
    const reason = cause === undefined ? undefined : this.secrets.scrub(cause).slice(0, MAX_REASON_LENGTH);
    const changed = status !== this.status;
    if (changed || reason !== this.reason) {
      const troubled = status === "offline" || status === "failed";
      this.log[troubled ? "warn" : "info"](`${this.agent ? "avatar" : "world"} ${status}`, { reason });
    }
    this.status = status;
    this.reason = reason;
    if (changed && this.announcesStatus) this.announceStatus();
    if (changed && this.agent !== undefined) this.world.updateOutage();
    this.changes.notify();
  }

  announceStatus(data = { status: this.status, reason: this.reason }): void {
    this.emit({ type: this.agent === undefined ? "world.status" : "avatar.status", data });
  }

  /** Builds the adapter's `Scope`. Once `signal` aborts, it ignores changes to the view and status from stale code. */
  scope(signal: AbortSignal, setStatus: Scope["setStatus"]): Scope {
    const { view, world } = this;
    const whileLive =
      <A extends unknown[]>(call: (...args: A) => void) =>
      (...args: A): void => {
        if (!signal.aborted) call(...args);
      };
    return {
      signal,
      log: this.log,
      timing: world.timing,
      proxy: world.spec.proxy,
      storage: world.services.storage.storageFor(world.id, this.agent),
      setStatus: whileLive(setStatus),
      onCallback: (handler) => this.openCallback(handler, signal),
      addSecret: (value) => this.secrets.add(value),
      skipFrame: whileLive((why) => world.skipFrame(this.secrets.scrub(why))),
      view: {
        get: (id) => view.get(id),
        all: () => view.all(),
        at: (area, x, y) => view.at(area, x, y),
        hear: (speech) => !signal.aborted && view.hear(speech),
        snapshot: whileLive(view.snapshot.bind(view)),
        put: whileLive(view.put.bind(view)),
        remove: whileLive(view.remove.bind(view)),
        setAreas: whileLive(view.setAreas.bind(view)),
        setExits: whileLive(view.setExits.bind(view)),
        markHeard: whileLive(view.markHeard.bind(view)),
        addHistory: whileLive(view.addHistory.bind(view)),
        editSpeech: whileLive(view.editSpeech.bind(view)),
        deleteSpeech: whileLive(view.deleteSpeech.bind(view)),
        notice: whileLive(view.notice.bind(view)),
        native: whileLive(view.native.bind(view)),
      },
    };
  }

  private openCallback(handler: CallbackHandler, signal: AbortSignal): string | undefined {
    const { id: world, services, timing, skipFrame } = this.world;
    const guarded: CallbackHandler = async (request) => {
      try {
        return (await within(timing.requestMs, Promise.resolve(handler(request)))) ?? { status: 504 };
      } catch (error) {
        skipFrame(this.secrets.scrub(describeUnreadable(error)));
        return { status: 400 };
      }
    };
    const opened = services.callbacks.open(world, this.agent, guarded, signal);
    if (opened) this.secrets.addFrom({ secret: opened.secret });
    return opened?.url;
  }

  private emit(body: EventBody, parties?: Parties): void {
    const { id: world, services, skipFrame } = this.world;
    const event = draftEvent({ world, agent: this.agent }, body, parties);
    if (event.body.length > MAX_EVENT_CHARS) skipFrame(`${event.type} event over 1 MB`);
    else services.events.append(event);
  }
}
