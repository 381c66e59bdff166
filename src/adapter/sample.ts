import type { EntityInput, Scope } from "./scope.js";
import { after } from "./timers.js";

export interface Sampler {
  put(entity: EntityInput): void;
  remove(id: string): void;
  /** Puts every held-back report in the view now. Call it before a snapshot or at the end of a move. */
  flush(): void;
}

/**
 * Throttles a world that reports movement many times a second. An entity's first report goes to the view at once,
 * and after that its latest report every `ms`, so the place where it stops is never lost.
 *
 * @example const sampler = sample(avatar, 500); socket.on("moved", (wire) => sampler.put(toEntity(wire)));
 */
export function sample(scope: Pick<Scope, "signal" | "log" | "view">, ms: number): Sampler {
  const throttled = new Map<string, { latest?: EntityInput; cancel(): void }>();

  const put = (entity: EntityInput): void => {
    const { id } = entity;
    const entry = throttled.get(id);
    if (entry) {
      entry.latest = entity;
      return;
    }
    scope.view.put(entity);
    const wake = (): void => {
      const { latest } = throttled.get(id) ?? {};
      throttled.delete(id);
      if (latest) put(latest);
    };
    throttled.set(id, { cancel: after(scope, ms, wake) });
  };
  const forget = (id: string): EntityInput | undefined => {
    const entry = throttled.get(id);
    entry?.cancel();
    throttled.delete(id);
    return entry?.latest;
  };
  return {
    put,
    remove(id) {
      forget(id);
      scope.view.remove(id);
    },
    flush() {
      for (const id of [...throttled.keys()]) {
        const latest = forget(id);
        if (latest) scope.view.put(latest);
      }
    },
  };
}
