/** Aborts a request when the caller does, or when the gateway stays silent for too long. */
export class Watchdog {
  readonly #controller = new AbortController();
  readonly #outer: AbortSignal | undefined;
  readonly #follow = (): void => this.#controller.abort(this.#outer?.reason);
  readonly signal: AbortSignal = this.#controller.signal;

  // AbortSignal.any is avoided, since it leaks memory for each request on a long-lived signal.
  constructor(outer: AbortSignal | undefined) {
    this.#outer = outer;
    if (outer?.aborted) this.#follow();
    else outer?.addEventListener("abort", this.#follow);
  }

  /** Awaits `work`, which must stop when `signal` aborts. After `ms`, aborts with the error that `silence` returns. */
  async within<T>(ms: number, work: Promise<T>, silence: () => Error): Promise<T> {
    const timer = setTimeout(() => this.#controller.abort(silence()), ms);
    try {
      return await work;
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.#outer?.removeEventListener("abort", this.#follow);
    this.#controller.abort();
  }
}
