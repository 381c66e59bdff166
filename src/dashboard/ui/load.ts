import { useEffect, useState } from "preact/hooks";
import { asError } from "../api.js";

const REFRESH_MS = 2000;
/** A value for `everyMs` that loads once, and again only after a failure. */
export const ONCE = Infinity;

interface Loaded<T> {
  /** The latest success, which stays while a later attempt fails. */
  value?: T | undefined;
  error?: Error;
}

/**
 * Loads now and when `inputs` change, and keeps the value fresh while the tab is in view. `load` gets
 * `previous` only when it runs because time has passed.
 */
export function useLoad<T>(
  load: (signal: AbortSignal, previous: T | undefined) => Promise<T>,
  inputs: unknown[],
  everyMs: number | ((value: T) => number) = REFRESH_MS,
): Loaded<T> & { reload(): void } {
  const [loaded, setLoaded] = useState<Loaded<T>>({});
  const [round, setRound] = useState(0);
  useEffect(() => {
    const stop = new AbortController();
    let timer: number | undefined;
    let previous: T | undefined;
    const later = (ms: number): void => {
      if (ms !== ONCE) timer = window.setTimeout(() => (document.hidden ? later(ms) : attempt()), ms);
    };
    const attempt = async (): Promise<void> => {
      const outcome: Loaded<T> = await load(stop.signal, previous).then(
        (value) => ({ value }),
        (error: unknown) => ({ error: asError(error) }),
      );
      if (stop.signal.aborted) return;
      setLoaded(({ value }) => ({ value, ...outcome }));
      previous = outcome.value;
      if (outcome.error) later(REFRESH_MS);
      else later(typeof everyMs === "number" ? everyMs : everyMs(outcome.value as T));
    };
    void attempt();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [...inputs, round]);
  return { ...loaded, reload: () => setRound((count) => count + 1) };
}
