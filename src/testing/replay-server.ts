import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { text as readText } from "node:stream/consumers";
import type { WebSocket } from "ws";
import commonjs from "../common/commonjs.cjs";
import { Changes } from "../common/waiting.js";
import type { RecordingEntry } from "../doctor/recording.js";
import { messageTypeOf, type Rewriter } from "./replay-matching.js";

const { WebSocketServer } = commonjs.ws();

type Entry<Kind> = RecordingEntry & { kind: Kind };
export type TrafficEntry = Entry<"request" | "reply" | "open" | "sent" | "received" | "closed">;

const MAX_LISTED = 1000;

const pathOf = (url: string): string => new URL(url, "http://localhost").pathname;

function addressOf(url: string): string {
  const { pathname, search } = new URL(url, "http://localhost");
  return pathname + search;
}

/** Plays the world's side of a recording on a loopback port, for every host that the recording names. */
export class ReplayServer {
  /** Requests and frames from the adapter that the recording has nothing like. */
  readonly unexpected: string[] = [];
  readonly startedAt: number = performance.now();
  private readonly server: Server;
  private readonly sockets = new Map<number, WebSocket>();
  private readonly upgrades = new WebSocketServer({ noServer: true });
  private readonly changes = new Changes();
  /** The entries whose request or frame has come. */
  private readonly arrived = new Set<TrafficEntry>();
  /** By exchange id: `held` has replies that the replay has not reached yet, and `due` those that it has reached. */
  private readonly held = new Map<number, () => void>();
  private readonly due = new Set<number>();
  private rewriter: Rewriter | undefined;
  private entries: TrafficEntry[] = [];

  private constructor() {
    this.server = createServer((request, response) => {
      this.onRequest(request, response).catch(() => response.destroy());
    });
    this.server.on("upgrade", (request, socket, head) => this.onUpgrade(request, socket, head));
  }

  static async start(): Promise<ReplayServer> {
    const replay = new ReplayServer();
    await once(replay.server.listen(0, "127.0.0.1"), "listening");
    return replay;
  }

  get host(): string {
    return `127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  load(entries: TrafficEntry[], rewriter: Rewriter): void {
    this.entries = entries;
    this.rewriter = rewriter;
  }

  /** Plays an entry that the world sent, or waits for one that the adapter sends. False if `waitMs` passes first. */
  async play(entry: TrafficEntry, waitMs: number): Promise<boolean> {
    switch (entry.kind) {
      case "received":
        this.sockets.get(entry.socket)?.send(this.rewriter?.rewrite(entry.text) ?? entry.text);
        return true;
      case "closed":
        this.hangUp(entry);
        return true;
      case "reply":
        this.answer(entry.exchange);
        return true;
      default:
        return this.until(() => this.arrived.has(entry), waitMs);
    }
  }

  /** Waits for something that the adapter does, and unblocks it if it has run ahead of the recording. */
  async until(condition: () => boolean, waitMs: number): Promise<boolean> {
    if (await this.changes.until(condition, waitMs / 2)) return true;
    this.answerAll();
    return this.changes.until(condition, waitMs / 2);
  }

  /** Makes `until` check its condition again. */
  wake(): void {
    this.changes.notify();
  }

  /** Resolves once the adapter has read every frame: it answers a ping only after those before it. */
  async finish(): Promise<void> {
    this.answerAll();
    const open = [...this.sockets.values()].filter(({ readyState, OPEN }) => readyState === OPEN);
    await Promise.all(
      open.map((ws) => new Promise((caughtUp) => ws.once("pong", caughtUp).once("close", caughtUp).ping())),
    );
  }

  async close(): Promise<void> {
    for (const socket of this.sockets.values()) socket.terminate();
    this.server.close().closeAllConnections();
  }

  private answerAll(): void {
    for (const exchange of this.held.keys()) this.answer(exchange);
  }

  private answer(exchange: number): void {
    this.due.add(exchange);
    this.held.get(exchange)?.();
    this.held.delete(exchange);
  }

  /** The first entry that has not been used, preferring one that is the same in every detail. */
  private claim<E extends TrafficEntry>(alike: E[], isSame: (entry: E) => boolean): E | undefined {
    const unused = alike.filter((entry) => !this.arrived.has(entry));
    return unused.find(isSame) ?? unused[0];
  }

  private arrive(entry: TrafficEntry): void {
    this.arrived.add(entry);
    this.changes.notify();
  }

  private replyTo(exchange: number): Entry<"reply"> | undefined {
    return this.entries.find(
      (entry): entry is Entry<"reply"> => entry.kind === "reply" && entry.exchange === exchange,
    );
  }

  private noteUnexpected(what: string): void {
    if (this.unexpected.length < MAX_LISTED) this.unexpected.push(what.trim());
  }

  private async onRequest(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method, url = "/" } = request;
    const body = (await readText(request)) || undefined;
    const alike = this.entries.filter(
      (entry): entry is Entry<"request"> =>
        entry.kind === "request" &&
        entry.method === method &&
        pathOf(entry.url) === pathOf(url) &&
        messageTypeOf(entry.body) === messageTypeOf(body),
    );
    const isSame = (entry: Entry<"request">): boolean =>
      addressOf(entry.url) === addressOf(url) && entry.body === body;
    const send = ({ exchange, body: recorded }: Entry<"request">): void => {
      const { reply } = this.replyTo(exchange) ?? {};
      this.rewriter?.learn(recorded, body);
      if (!reply) return void response.destroy();
      const headers = Object.entries(reply.headers).flatMap(([name, value]) => [name, String(value)]);
      response.writeHead(reply.status, headers).end(this.rewriter?.rewrite(reply.text));
    };
    const entry = this.claim(alike, isSame);
    if (entry) {
      if (this.due.has(entry.exchange)) send(entry);
      else this.held.set(entry.exchange, () => send(entry));
      return this.arrive(entry);
    }
    // A poll that goes on past the recording finds the world as it last was.
    const answered = alike.filter(({ exchange }) => this.replyTo(exchange));
    const last = answered.findLast(isSame) ?? answered.at(-1);
    if (last) return send(last);
    this.noteUnexpected(`${method} ${pathOf(url)} ${messageTypeOf(body)}`);
    response.writeHead(404).end();
  }

  private onUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on("error", () => {});
    const { url = "/" } = request;
    const alike = this.entries.filter(
      (entry): entry is Entry<"open"> => entry.kind === "open" && pathOf(entry.url) === pathOf(url),
    );
    const entry = this.claim(alike, (candidate) => addressOf(candidate.url) === addressOf(url));
    if (!entry) this.noteUnexpected(`socket ${pathOf(url)}`);
    else this.arrive(entry);
    if (!entry || entry.status !== undefined) {
      socket.end(`HTTP/1.1 ${entry?.status ?? 503} Refused\r\ncontent-length: 0\r\n\r\n`);
      return;
    }
    this.upgrades.handleUpgrade(request, socket, head, (ws) => {
      this.sockets.set(entry.socket, ws);
      ws.on("error", () => {}).on("message", (data) => this.onFrame(entry.socket, data.toString()));
    });
  }

  private onFrame(socket: number, text: string): void {
    const alike = this.entries.filter(
      (entry): entry is Entry<"sent"> =>
        entry.kind === "sent" && entry.socket === socket && messageTypeOf(entry.text) === messageTypeOf(text),
    );
    if (alike.length === 0) this.noteUnexpected(`frame ${messageTypeOf(text)}`);
    const entry = this.claim(alike, (candidate) => candidate.text === text);
    if (!entry) return;
    this.rewriter?.learn(entry.text, text);
    this.arrive(entry);
  }

  private hangUp({ socket, code }: Entry<"closed">): void {
    // These codes are reported for a broken connection, and cannot be sent.
    const wasCut = code === 1005 || code === 1006 || code === 1015;
    if (wasCut) this.sockets.get(socket)?.terminate();
    else this.sockets.get(socket)?.close(code);
  }
}
