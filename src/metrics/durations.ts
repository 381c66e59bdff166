const BOUNDS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120, 600, Infinity];

interface Series {
  /** For each bound, the durations above the one before and up to it. */
  counts: number[];
  sum: number;
}

/** A Prometheus histogram of seconds, in plain numbers, since every delivery passes here. */
export class Durations {
  private readonly name: string;
  private readonly help: string;
  private readonly series = new Map<string, Series>();

  constructor(name: string, help: string) {
    this.name = name;
    this.help = help;
  }

  /** `labels` are as Prometheus reads them, and come from a small, fixed set. */
  observe(labels: string, seconds: number): void {
    let series = this.series.get(labels);
    if (!series) {
      series = { counts: BOUNDS.map(() => 0), sum: 0 };
      this.series.set(labels, series);
    }
    const bucket = BOUNDS.findIndex((bound) => seconds <= bound);
    series.counts[bucket] = (series.counts[bucket] ?? 0) + 1;
    series.sum += seconds;
  }

  get text(): string {
    const { name, help } = this;
    const lines = [`# HELP ${name} ${help}`, `# TYPE ${name} histogram`];
    for (const [labels, { counts, sum }] of this.series) {
      let total = 0;
      for (const [bucket, bound] of BOUNDS.entries()) {
        total += counts[bucket] ?? 0;
        lines.push(`${name}_bucket{le="${bound === Infinity ? "+Inf" : bound}",${labels}} ${total}`);
      }
      lines.push(`${name}_sum{${labels}} ${sum}`, `${name}_count{${labels}} ${total}`);
    }
    return `${lines.join("\n")}\n`;
  }
}
