import { readFileSync } from "node:fs";
import { z } from "zod";
import type { Adapter } from "../adapter/define.js";
import type { Storage } from "../adapter/scope.js";
import { HostState } from "../doctor/host-state.js";
import { Instrumented } from "../doctor/instrument.js";
import { ORIGIN, RecordingEntry, RecordingHeader, type Step } from "../doctor/recording.js";
import type { Action } from "../model/action.js";
import { WorldgateError } from "../model/errors.js";
import type { WorldEvent } from "../model/event.js";
import type { World } from "../model/world.js";
import type { TestClient } from "./client.js";
import { TestGateway } from "./gateway.js";
import { messageTypeOf, Rewriter } from "./replay-matching.js";
import { ReplayServer, type TrafficEntry } from "./replay-server.js";

/** The id under which the recorded world runs. */
const WORLD = "w";
const DEFAULT_PATIENCE_MS = 10_000;

export interface ReplayOptions {
  adapter: Adapter;
  /** What `worldgate doctor --record` wrote. */
  file: string | URL;
  /** How much later than in the recording the adapter may send something, before it counts as missed. */
  patienceMs?: number | undefined;
}

export interface Replay {
  /** The gateway, with the world as `w`. It still runs, so that a test can look further. */
  gateway: TestGateway;
  /** The client of the agent that joined, if one did. */
  agent: TestClient | undefined;
  /** How each of the doctor's steps ended, then and now: "done", or an error's code. */
  steps: { verb: Step["verb"]; recorded: string; replayed: string }[];
  /** Every event, the avatar's own speech included. */
  events: WorldEvent[];
  skippedFrames: number;
  /** Messages that the adapter sent in the recording but not in the replay. */
  missed: string[];
  /** Messages that the adapter sent in the replay and that match nothing in the recording. */
  unexpected: string[];
  close(): Promise<void>;
}

/** Every address in the file becomes the replay's own, so a recording can never make a test call another host. */
function readRecording(file: string | URL, host: string): [RecordingHeader, RecordingEntry[]] {
  const pointAtReplay = (_key: string, value: unknown): unknown =>
    typeof value === "string" ? value.replace(ORIGIN, `$1://${host}`) : value;
  const lines = readFileSync(file, "utf8").trim().split("\n");
  const read = <T>(schema: z.ZodType<T>, index: number): T => {
    try {
      return schema.parse(JSON.parse(lines[index] ?? "", pointAtReplay));
    } catch (cause) {
      throw new Error(`Line ${index + 1} of ${file} is not from "worldgate doctor --record"`, { cause });
    }
  };
  return [read(RecordingHeader, 0), lines.slice(1).map((_line, index) => read(RecordingEntry, index + 1))];
}

/** Accepts values that fail the schema, since a recording's redacted secrets may no longer be valid. */
const lenient = (schema: z.ZodType): z.ZodType =>
  z
    .unknown()
    .optional()
    .transform((value) => schema.safeParse(value).data ?? value);

function describeTraffic(entry: TrafficEntry): string {
  if (entry.kind === "request")
    return `${entry.method} ${new URL(entry.url).pathname} ${messageTypeOf(entry.body)}`.trim();
  return entry.kind === "open"
    ? `socket ${new URL(entry.url).pathname}`
    : `frame ${"text" in entry ? messageTypeOf(entry.text) : ""}`;
}

async function instrumentWith(adapter: Adapter, { stored }: RecordingHeader): Promise<Instrumented> {
  const storages = new Map<string | undefined, Storage>();
  const storage = (agent: string | undefined): Storage =>
    storages.get(agent) ??
    (storages.set(agent, new HostState().storage(WORLD, agent, false)).get(agent) as Storage);
  for (const { agent, key, value } of stored) await storage(agent).set(key, value);
  const account = adapter.account && lenient(adapter.account);
  return new Instrumented({ ...adapter, settings: lenient(adapter.settings), account }, { storage });
}

/**
 * Runs an adapter against a recording, over real sockets and in the recorded order. Close the result afterwards.
 * It takes about as long as the recording where the adapter polls.
 *
 * @example
 * const replay = await replayRecording({ adapter, file: "bug.jsonl" });
 * expect(replay).toMatchObject({ skippedFrames: 0, missed: [] });
 * await replay.close();
 */
export async function replayRecording(options: ReplayOptions): Promise<Replay> {
  const { adapter, file, patienceMs = DEFAULT_PATIENCE_MS } = options;
  const server = await ReplayServer.start();
  let gateway: TestGateway | undefined;
  const close = async (): Promise<void> => {
    await gateway?.close();
    await server.close();
  };
  try {
    const [header, entries] = readRecording(file, server.host);
    const isTraffic = (entry: RecordingEntry): entry is TrafficEntry =>
      entry.kind !== "step" && entry.kind !== "outcome";
    if (header.adapter !== adapter.name) throw new Error(`${file} is a recording of ${header.adapter}`);
    if (!entries.some(isTraffic))
      throw new Error(`${file} holds no traffic. Only the kit's HTTP and sockets are recorded.`);
    server.load(entries.filter(isTraffic), new Rewriter(header.startedAt));
    const instrumented = await instrumentWith(adapter, header);
    const world = {
      ...header.settings,
      adapter: adapter.name,
      ...(adapter.account && { accounts: header.accounts }),
    };
    gateway = await TestGateway.start({
      adapters: [instrumented.adapter],
      config: { worlds: { [WORLD]: world } },
    });
    const player = new Player(server, gateway, (agent) =>
      instrumented.probe(agent, instrumented.adapter.account?.parse(header.accounts[agent])),
    );
    await player.play(entries, patienceMs);
    const { agent, steps, missed } = player;
    const { skippedFrames } = await gateway.admin.get<World>(`/v1/worlds/${WORLD}`);
    const events = await (agent ?? gateway.admin).events("own=true");
    return {
      gateway,
      agent,
      steps,
      events,
      skippedFrames,
      missed,
      unexpected: [...server.unexpected],
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Goes through a recording's entries in order, taking the doctor's steps as they come. */
class Player {
  agent: TestClient | undefined;
  readonly steps: Replay["steps"] = [];
  readonly missed: string[] = [];
  private readonly server: ReplayServer;
  private readonly gateway: TestGateway;
  private readonly probe: (agent: string) => Promise<unknown>;

  constructor(server: ReplayServer, gateway: TestGateway, probe: Player["probe"]) {
    this.server = server;
    this.gateway = gateway;
    this.probe = probe;
  }

  async play(entries: RecordingEntry[], patienceMs: number): Promise<void> {
    let running: { verb: Step["verb"]; outcome?: string } | undefined;
    for (const entry of entries) {
      // The adapter's timers may have started at any earlier entry, so allow all the time up to this entry,
      // plus `patienceMs`.
      const waitMs = Math.max(0, entry.at - (performance.now() - this.server.startedAt)) + patienceMs;
      if (entry.kind === "step") {
        const step: typeof running = { verb: entry.verb };
        running = step;
        void this.take(entry).then((outcome) => {
          step.outcome = outcome;
          this.server.wake();
        });
      } else if (entry.kind === "outcome") {
        const step = running;
        await this.server.until(() => step?.outcome !== undefined, waitMs);
        if (step)
          this.steps.push({ verb: step.verb, recorded: entry.outcome, replayed: step.outcome ?? "running" });
      } else if (!(await this.server.play(entry, waitMs))) this.missed.push(describeTraffic(entry));
    }
    await this.server.finish();
  }

  private async take({ verb, agent, input }: Step): Promise<string> {
    try {
      await this.gateway.worldIs(WORLD, "online");
      if (verb === "probe") return await this.probe(agent).then(() => "done");
      this.agent ??= await this.gateway.agent(agent);
      type Reply = Partial<Action> & { code?: string };
      const { body } = await this.agent.request<Reply>("POST", `/v1/worlds/${WORLD}/${verb}?wait=120`, input);
      return body.code ?? body.status ?? "internal";
    } catch (error) {
      return WorldgateError.is(error) ? error.code : "internal";
    }
  }
}
