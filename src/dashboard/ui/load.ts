import { useEffect, useState } from "preact/hooks";
import { asError } from "../api.js";

const REFRESH_MS = 2000;

interface Loaded<T> {
  /** The latest success, which stays while a later attempt fails. */
  value?: T | undefined;
  error?: Error;
}

/** Loads now and when `inputs` change. Unless `once`, it keeps the value fresh while the tab is in view. */
export function useLoad<T>(
  load: (signal: AbortSignal) => Promise<T>,
  inputs: unknown[],
  once = false,
): Loaded<T> & { reload(): void } {
  const [loaded, setLoaded] = useState<Loaded<T>>({});
  const [round, setRound] = useState(0);
  useEffect(() => {
    const stop = new AbortController();
    let timer: number | undefined;
    const later = (): void => {
      timer = window.setTimeout(() => (document.hidden ? later() : attempt()), REFRESH_MS);
    };
    const attempt = async (): Promise<void> => {
      const outcome: Loaded<T> = await load(stop.signal).then(
        (value) => ({ value }),
        (error: unknown) => ({ error: asError(error) }),
      );
      if (stop.signal.aborted) return;
      setLoaded(({ value }) => ({ value, ...outcome }));
      if (!once || outcome.error) later();
    };
    void attempt();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [...inputs, round]);
  return { ...loaded, reload: () => setRound((count) => count + 1) };
}
