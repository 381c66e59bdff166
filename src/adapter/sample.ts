import type { EntityInput, Scope } from "./scope.js";
import { after } from "./timers.js";

export interface Sampler {
  put(entity: EntityInput): void;
  remove(id: string): void;
  /** Gives the view what is held back, as before a snapshot or at the end of a move. */
  flush(): void;
}

/**
 * For a world that reports movement many times a second. An entity's first report goes to the view at once,
 * and after that its latest every `ms`, so the place where it stops is never lost.
 *
 * @example const sampler = sample(avatar, 500); socket.on("moved", (wire) => sampler.put(toEntity(wire)));
 */
export function sample(scope: Pick<Scope, "signal" | "log" | "view">, ms: number): Sampler {
  const resting = new Map<string, { latest?: EntityInput; callOff(): void }>();

  const put = (entity: EntityInput): void => {
    const { id } = entity;
    const rest = resting.get(id);
    if (rest) {
      rest.latest = entity;
      return;
    }
    scope.view.put(entity);
    const wake = (): void => {
      const { latest } = resting.get(id) ?? {};
      resting.delete(id);
      if (latest) put(latest);
    };
    resting.set(id, { callOff: after(scope, ms, wake) });
  };
  const forget = (id: string): EntityInput | undefined => {
    const rest = resting.get(id);
    rest?.callOff();
    resting.delete(id);
    return rest?.latest;
  };
  return {
    put,
    remove(id) {
      forget(id);
      scope.view.remove(id);
    },
    flush() {
      for (const id of [...resting.keys()]) {
        const latest = forget(id);
        if (latest) scope.view.put(latest);
      }
    },
  };
}
