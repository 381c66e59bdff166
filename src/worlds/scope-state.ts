import { describeUnreadable } from "../adapter/frames.js";
import type { CallbackHandler, Scope, Timing } from "../adapter/scope.js";
import type { ParentLog } from "../common/log.js";
import { Secrets } from "../common/secrets.js";
import { Changes, within } from "../common/waiting.js";
import { draftEvent, type Parties } from "../events/draft.js";
import type { EventBody } from "../model/event.js";
import type { Status } from "../model/world.js";
import type { WorldServices } from "./spec.js";
import { interpretSpeech, type SpeechContext } from "./speech/interpret.js";
import type { OutgoingSpeech } from "./speech/outgoing.js";
import { SpeechIndex } from "./state/speech-index.js";
import { LiveView } from "./state/view.js";

const MAX_REASON_LENGTH = 500;
const MAX_EVENT_CHARS = 1_000_000;

/** The settings, services and hooks that a world shares with all of its avatars. */
export interface WorldEnvironment {
  world: string;
  timing: Timing;
  proxy: Scope["proxy"];
  services: WorldServices;
  agentOf(entityId: string): string | undefined;
  skipFrame(why: string): void;
  outgoing: OutgoingSpeech;
  /** Called when an entity is put or removed, in an agent's view or (without `agent`) in the shared view. */
  entityChanged(id: string, agent: string | undefined): void;
  avatarStatusChanged(): void;
  speechContext(): SpeechContext;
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
  private readonly env: WorldEnvironment;
  private readonly agent: string | undefined;

  constructor(env: WorldEnvironment, avatar?: { agent: string; worldSecrets: Secrets }) {
    this.env = env;
    this.agent = avatar?.agent;
    this.announcesStatus = avatar === undefined;
    this.secrets = new Secrets(avatar?.worldSecrets);
    this.log = env.services.log.child({ world: env.world, agent: this.agent }, this.secrets);
    this.view = new LiveView({
      agent: this.agent,
      agentOf: env.agentOf,
      speechIndex: new SpeechIndex(env.services.events, env.world, this.agent),
      interpret: (input, age) => interpretSpeech(env.speechContext(), this.agent, input, age),
      skipFrame: env.skipFrame,
      emit: (event, parties) => this.emit(event, parties),
      changed: (id) => env.entityChanged(id, this.agent),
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
    if (changed && this.agent !== undefined) this.env.avatarStatusChanged();
    this.changes.notify();
  }

  announceStatus(data = { status: this.status, reason: this.reason }): void {
    this.emit({ type: this.agent === undefined ? "world.status" : "avatar.status", data });
  }

  /** Builds the adapter's `Scope`. Once `signal` aborts, it ignores changes to the view and status from stale code. */
  scope(signal: AbortSignal, setStatus: Scope["setStatus"]): Scope {
    const { view, env } = this;
    const whileLive =
      <A extends unknown[]>(call: (...args: A) => void) =>
      (...args: A): void => {
        if (!signal.aborted) call(...args);
      };
    return {
      signal,
      log: this.log,
      timing: env.timing,
      proxy: env.proxy,
      storage: env.services.storage.storageFor(env.world, this.agent),
      setStatus: whileLive(setStatus),
      onCallback: (handler) => this.openCallback(handler, signal),
      addSecret: (value) => this.secrets.add(value),
      skipFrame: whileLive((why) => env.skipFrame(this.secrets.scrub(why))),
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
    const { world, services, timing, skipFrame } = this.env;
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
    const { world, services, skipFrame } = this.env;
    const event = draftEvent({ world, agent: this.agent }, body, parties);
    if (event.body.length > MAX_EVENT_CHARS) skipFrame(`${event.type} event over 1 MB`);
    else services.events.append(event);
  }
}
