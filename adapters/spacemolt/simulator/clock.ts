/** The game's ticks. It runs only while something waits for one, so an idle world costs nothing. */
export class Clock {
  tick = 1000;
  tickMs: number;
  private waiting: { at: number; run(): void }[] = [];
  private timer: NodeJS.Timeout | undefined;
  private paused = false;

  constructor(tickMs: number) {
    this.tickMs = tickMs;
  }

  after(ticks: number, run: () => void): void {
    this.waiting.push({ at: this.tick + ticks, run });
    this.wind();
  }

  pause(): void {
    this.paused = true;
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  resume(): void {
    this.paused = false;
    this.wind();
  }

  private wind(): void {
    if (this.paused || this.waiting.length === 0) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.tick++;
      const due = this.waiting.filter(({ at }) => at <= this.tick);
      this.waiting = this.waiting.filter(({ at }) => at > this.tick);
      for (const { run } of due) run();
      this.wind();
    }, this.tickMs);
  }
}
