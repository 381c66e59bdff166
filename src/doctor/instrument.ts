import type { Adapter, Driver, ProbeResult, WorldContext } from "../adapter/define.js";
import type { Scope, Storage, View } from "../adapter/scope.js";
import { childController, within } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";

export interface Hooks {
  /** Stands in for the storage of the world, or of an agent's avatar or probe. */
  storage(agent: string | undefined, use: "run" | "probe"): Storage;
  onSecret?(value: string): void;
  onSpeech?(text: string): void;
  onNative?(name: string): void;
}

function watchView(view: View, { onSpeech, onNative }: Hooks): View {
  return {
    ...view,
    hear(speech) {
      onSpeech?.(speech.text);
      return view.hear(speech);
    },
    addHistory(speech) {
      onSpeech?.(speech.text);
      view.addHistory(speech);
    },
    editSpeech(id, text, plain) {
      onSpeech?.(text);
      view.editSpeech(id, text, plain);
    },
    native(name, payload) {
      onNative?.(name);
      view.native(name, payload);
    },
  };
}

/** Wraps an adapter, so that the doctor or a replay can supply its storage, watch it, and call its `probe`. */
export class Instrumented {
  readonly adapter: Adapter;
  /** False for a world in which only avatars connect. */
  hasOwnConnection = false;
  private readonly hooks: Hooks;
  private running: { world: WorldContext<unknown>; driver: Driver<unknown> } | undefined;

  constructor(adapter: Adapter, hooks: Hooks) {
    this.hooks = hooks;
    const create = async (context: WorldContext<unknown>): Promise<Driver<unknown>> => {
      const world = this.watch(context, undefined);
      world.setStatus = (status, reason) => {
        this.hasOwnConnection = true;
        context.setStatus(status, reason);
      };
      const driver = await adapter.create(world);
      this.running = { world, driver };
      const join: Driver<unknown>["join"] = (avatar) => driver.join(this.watch(avatar, avatar.agent));
      // A proxy, since a driver may have getters or be an instance of a class.
      return new Proxy(driver, {
        get(target, key) {
          const value: unknown = Reflect.get(target, key);
          if (key === "join") return join;
          return typeof value === "function" ? value.bind(target) : value;
        },
      });
    };
    this.adapter = { ...adapter, name: adapter.name, settings: adapter.settings, create };
  }

  get canProbe(): boolean {
    return this.running?.driver.probe !== undefined;
  }

  async probe(agent: string, account: unknown): Promise<ProbeResult> {
    if (!this.running?.driver.probe) throw new WorldgateError("unsupported", "This adapter has no probe.");
    const { world, driver } = this.running;
    const controller = childController(world.signal);
    const { signal } = controller;
    const storage = this.hooks.storage(agent, "probe");
    try {
      const probing = driver.probe?.({ ...world, signal, storage, agent, account, setStatus: () => {} });
      const found = await within(world.timing.actionMs, Promise.resolve(probing));
      if (found === undefined) throw new WorldgateError("timed_out", "The world gave no answer in time.");
      return found;
    } finally {
      controller.abort();
    }
  }

  private watch<S extends Scope>(scope: S, agent: string | undefined): S {
    return {
      ...scope,
      storage: this.hooks.storage(agent, "run"),
      view: watchView(scope.view, this.hooks),
      addSecret: (value: string) => {
        this.hooks.onSecret?.(value);
        scope.addSecret(value);
      },
    };
  }
}
