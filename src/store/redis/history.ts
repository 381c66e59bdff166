import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { rename, rm, writeFile } from "node:fs/promises";
import type { Redis } from "ioredis";
import { z } from "zod";
import { Serial } from "../../common/serial.js";
import { runScript, type ServerFacts } from "./connection.js";

const Seen = z.object({ epoch: z.string(), server: z.string(), head: z.int(), commits: z.int() });
type Seen = z.infer<typeof Seen>;

function readSeen(file: string | undefined): Seen | undefined {
  try {
    return file === undefined ? undefined : Seen.parse(JSON.parse(readFileSync(file, "utf8")));
  } catch {
    return undefined;
  }
}

/**
 * How far this node has seen the store get. A Redis cannot tell that it has lost its latest writes, but a node
 * that saw them can. It is kept in a file too, for when the node and Redis restart together.
 */
export class History {
  private readonly epoch: string;
  private readonly file: string | undefined;
  private readonly saves = new Serial();
  private seen: Seen | undefined;
  private saved: string | undefined;

  constructor(epoch: string, file: string | undefined) {
    this.epoch = epoch;
    this.file = file;
    const seen = readSeen(file);
    this.seen = seen?.epoch === epoch ? seen : undefined;
  }

  note(head: number, commits = 0): void {
    if (!this.seen) return;
    this.seen.head = Math.max(this.seen.head, head);
    this.seen.commits = Math.max(this.seen.commits, commits);
  }

  /**
   * Run on each new connection, before anything is read. If writes may have been lost, the log jumps past every id
   * that could have been handed out, leaving a gap, and all nodes must join again. Resolves to whether it did.
   */
  async check(redis: Redis, { id, lossless }: ServerFacts, leaseMs: number): Promise<boolean> {
    const { epoch, seen } = this;
    const witness = seen ? [seen.server, seen.head, seen.commits] : [];
    const jumped = await runScript<number>(redis, "checkHistory", [
      leaseMs,
      epoch,
      id,
      String(lossless),
      ...witness,
    ]);
    this.seen = { epoch, head: 0, commits: 0, ...seen, server: id };
    return jumped === 1;
  }

  /** Never rejects: without the file, a restart of Redis only gives a gap that was not needed. */
  save(): Promise<void> {
    return this.saves.run("", async () => {
      const { file } = this;
      const json = JSON.stringify(this.seen);
      if (file === undefined || json === this.saved) return;
      // Nodes may share a data folder.
      const draft = `${file}.${randomBytes(4).toString("hex")}`;
      try {
        await writeFile(draft, json);
        await rename(draft, file);
        this.saved = json;
      } catch {
        await rm(draft, { force: true }).catch(() => {});
      }
    });
  }
}
