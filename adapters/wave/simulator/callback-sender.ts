import { pushBounded } from "../../simulation/bounded.js";
import type { Accounts, RobotAccount } from "./accounts.js";
import { serialize } from "./replies.js";
import type { Wave, WaveEvent, World } from "./world.js";

const MAX_WAITING_EVENTS = 100;
const MAX_RECORDED_ANSWERS = 100;

/** Calls robots back: one call at a time for each, later events coalesced, and nothing resent. */
export class CallbackSender {
  /** What robots answered to the latest bundles. */
  readonly answers: { status: number; body: string }[] = [];
  /** While set, bundles are lost. */
  muted = false;
  /** This server's own RPC address, known once it listens. */
  rpcUrl = "";
  private readonly waiting = new Map<RobotAccount, Map<Wave, WaveEvent[]>>();
  private readonly stopped = new AbortController();

  constructor(world: World, accounts: Accounts) {
    world.on("event", (wave, event) => {
      for (const address of wave.participants) {
        const robot = accounts.robots.get(address);
        const reachable = robot?.verified && !robot.paused && isLoopback(robot.url);
        if (robot && reachable && address !== event.modifiedBy && !this.muted)
          this.enqueue(robot, wave, event);
      }
    });
  }

  stop(): void {
    this.stopped.abort();
  }

  /** Reads the robot's capabilities file, and rejects if it is missing or unusable. */
  async readCapabilities(robot: RobotAccount): Promise<string[]> {
    const reply = await this.call(robot, "/_wave/capabilities.xml");
    const xml = await reply.text();
    const usable =
      xml.includes('="http://wave.google.com/extensions/robots/1.0"') && /protocolversion>0\.22</.test(xml);
    if (reply.status !== 200 || !usable) throw new Error("Unusable capabilities");
    const events = [...xml.matchAll(/capability name="(\w+)"/g)].map(([, name = ""]) => name.toUpperCase());
    const version = /[<:]version>([^<]*)</.exec(xml)?.[1] ?? "";
    robot.capabilities = xml.includes(`consumer_key for="${this.rpcUrl}"`) ? { version, events } : undefined;
    return events;
  }

  private async call({ url }: RobotAccount, path: string, body?: string): Promise<Response> {
    if (!isLoopback(url)) throw new Error("The simulator calls only this machine");
    return fetch(url + path, {
      method: body ? "POST" : "GET",
      body,
      redirect: "error",
      signal: this.stopped.signal,
    });
  }

  private enqueue(robot: RobotAccount, wave: Wave, event: WaveEvent): void {
    const busy = this.waiting.get(robot);
    const queue = busy ?? new Map<Wave, WaveEvent[]>();
    const events = queue.get(wave) ?? [];
    pushBounded(events, event, MAX_WAITING_EVENTS);
    this.waiting.set(robot, queue.set(wave, events));
    if (!busy) queueMicrotask(() => void this.drain(robot, queue));
  }

  private async drain(robot: RobotAccount, queue: Map<Wave, WaveEvent[]>): Promise<void> {
    for (const [wave, events] of queue) {
      queue.delete(wave);
      await this.deliver(robot, wave, events).catch(() => {});
    }
    this.waiting.delete(robot);
  }

  private async deliver(robot: RobotAccount, wave: Wave, all: WaveEvent[]): Promise<void> {
    const wanted = robot.capabilities?.events ?? (await this.readCapabilities(robot));
    const events = all
      .filter(({ type }) => wanted.includes(type))
      .map((event) => ({ ...event, timestamp: 0 }));
    if (events.length === 0 || wave.blips.size === 0) return;
    const bundle = { events, ...serialize(wave), robotAddress: robot.address, rpcServerUrl: this.rpcUrl };
    const reply = await this.call(robot, "/_wave/robot/jsonrpc", JSON.stringify(bundle));
    const body = await reply.text();
    const hash = /"capabilitiesHash":"([^"]*)"/.exec(body)?.[1];
    if (reply.status === 200 && hash && hash !== robot.capabilities?.version)
      await this.readCapabilities(robot);
    pushBounded(this.answers, { status: reply.status, body }, MAX_RECORDED_ANSWERS);
  }
}

function isLoopback(url: string): boolean {
  return URL.canParse(url) && new URL(url).hostname === "127.0.0.1";
}
