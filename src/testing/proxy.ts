import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { setTimeout as pause } from "node:timers/promises";

const SLICE_BYTES = 64 * 1024;

/** A TCP proxy in front of a server on this machine, through which a test can inject network faults. */
export class FaultProxy {
  /** Where new connections go. */
  targetPort: number;
  /** While set, new connections are cut at once. */
  refusing = false;
  /** The most that the server may send on one connection, in bytes a second. */
  bytesPerSecond = Infinity;
  /** How many connections have been relayed. */
  connections = 0;
  private readonly server: Server;
  private readonly pairs = new Set<{ client: Socket; upstream: Socket; muted: boolean }>();

  private constructor(targetPort: number) {
    this.targetPort = targetPort;
    this.server = createServer({ noDelay: true }, (client) => this.relay(client));
  }

  static async start(targetPort: number): Promise<FaultProxy> {
    const proxy = new FaultProxy(targetPort);
    await once(proxy.server.listen(0, "127.0.0.1"), "listening");
    return proxy;
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  get url(): string {
    return `http://127.0.0.1:${this.port}`;
  }

  /** Cuts every open connection. */
  drop(): void {
    for (const { client } of this.pairs) client.destroy();
  }

  /** Leaves every open connection open, and passes nothing more along it. New ones work. */
  mute(): void {
    for (const pair of this.pairs) pair.muted = true;
  }

  async close(): Promise<void> {
    const closed = once(this.server.close(), "close");
    this.drop();
    await closed;
  }

  private relay(client: Socket): void {
    client.on("error", () => client.destroy());
    if (this.refusing) return void client.destroy();
    const upstream = connect({ host: "127.0.0.1", port: this.targetPort, noDelay: true });
    const pair = { client, upstream, muted: false };
    this.pairs.add(pair);
    this.connections++;
    client.on("data", (chunk) => pair.muted || upstream.write(chunk));
    client.on("close", () => {
      this.pairs.delete(pair);
      upstream.destroy();
    });

    const passOn = async (): Promise<void> => {
      for await (const chunk of upstream as AsyncIterable<Buffer>) {
        for (let start = 0; start < chunk.length && !pair.muted; start += SLICE_BYTES) {
          const slice = chunk.subarray(start, start + SLICE_BYTES);
          client.write(slice);
          if (this.bytesPerSecond < Infinity) await pause((1000 * slice.length) / this.bytesPerSecond);
        }
      }
    };
    const hangUp = (): unknown => pair.muted || client.end();
    passOn().then(hangUp, hangUp);
  }
}
