import type { Delivery } from "../peers.js";

const PACKET_CHARS = 128_000;
/** What one node may have on its way to another. Redis cuts off a subscriber that is some 8 MB behind. */
const WINDOW_CHARS = 768_000;
/** What a packet counts for beside its text. */
const PACKET_OVERHEAD = 100;
const ACK_DELAY_MS = 25;
/** Messages of several packets are refused while this much waits to be sent. */
const MAX_WAITING_CHARS = 512_000_000;

interface Outgoing {
  id: number;
  text: string;
  packets: number;
  sent: number;
  acknowledged: number;
  mayWithdraw: boolean;
  settle(delivery: Delivery): void;
}

interface Packet {
  message: Outgoing;
  index: number;
  attempts: number;
}

/** What passes between this node and one other. */
class Correspondent {
  /** By id, oldest first. */
  readonly outgoing = new Map<number, Outgoing>();
  /** The messages that have packets left to send. They take turns, so a large one holds up no other. */
  readonly turns = new Set<Outgoing>();
  /** By `<message id>:<index>`. */
  readonly unacknowledged = new Map<string, Packet>();
  charsUnderWay = 0;
  /** The parts of each message by index, or true once it has been handed over. */
  readonly incoming = new Map<number, Map<number, string> | true>();
  /** The sender has finished with every message below this id. */
  floor = 0;
  acks: string[] = [];
  charsToAcknowledge = 0;
  ackTimer: NodeJS.Timeout | undefined;
}

const textOf = ({ message, index }: Packet): string =>
  message.text.slice(index * PACKET_CHARS, (index + 1) * PACKET_CHARS);

interface MailboxOptions {
  self: number;
  /** Resolves to false only if the packet certainly reached nobody. */
  publish(node: number, packet: string): Promise<boolean>;
  deliver(message: string): void;
}

/**
 * Delivers each message between nodes once. Redis's pub/sub forgets what a subscriber misses, and cuts off one that
 * falls behind. So a message goes in packets, a few at a time, and each is kept until it is acknowledged.
 * A packet is `<sender> <message id> <index> <packets> <floor> <text>`, or `<sender> ack <message id>:<index>…`.
 */
export class Mailbox {
  private readonly options: MailboxOptions;
  private readonly correspondents = new Map<number, Correspondent>();
  private lastId = 0;
  private waitingChars = 0;

  constructor(options: MailboxOptions) {
    this.options = options;
  }

  /** `text` must be ASCII. With `mayWithdraw`, it is given up if the node is not listening right now. */
  send(node: number, text: string, mayWithdraw: boolean): Promise<Delivery> {
    const packets = Math.max(1, Math.ceil(text.length / PACKET_CHARS));
    if (packets > 1 && this.waitingChars + text.length > MAX_WAITING_CHARS) return Promise.resolve("refused");
    return new Promise((settle) => {
      const peer = this.correspondent(node);
      const message = { id: ++this.lastId, text, packets, sent: 0, acknowledged: 0, mayWithdraw, settle };
      this.waitingChars += text.length;
      peer.outgoing.set(message.id, message);
      peer.turns.add(message);
      this.sendWhatFits(node, peer);
    });
  }

  receive(packet: string): void {
    const [, sender, acks] = /^(\d+) ack (.*)/.exec(packet) ?? [];
    if (acks !== undefined) this.takeAcks(Number(sender), acks.split(" "));
    else this.takePart(packet);
  }

  /** Sends again what may have been missed: by one node that has reconnected, or by all once this one has. */
  resend(only?: number): void {
    for (const [node, peer] of this.correspondents) {
      if (node === (only ?? node))
        for (const packet of peer.unacknowledged.values()) this.transmit(node, peer, packet);
    }
  }

  forget(isGone: (node: number) => boolean): void {
    for (const [node, peer] of this.correspondents) {
      if (!isGone(node)) continue;
      for (const message of peer.outgoing.values()) this.finish(peer, message, "unknown");
      clearTimeout(peer.ackTimer);
      this.correspondents.delete(node);
    }
  }

  private correspondent(node: number): Correspondent {
    const peer = this.correspondents.get(node) ?? new Correspondent();
    this.correspondents.set(node, peer);
    return peer;
  }

  private sendWhatFits(node: number, peer: Correspondent): void {
    for (const message of peer.turns) {
      if (peer.charsUnderWay >= WINDOW_CHARS) return;
      const packet = { message, index: message.sent++, attempts: 0 };
      peer.turns.delete(message);
      if (message.sent < message.packets) peer.turns.add(message);
      peer.unacknowledged.set(`${message.id}:${packet.index}`, packet);
      peer.charsUnderWay += textOf(packet).length + PACKET_OVERHEAD;
      this.transmit(node, peer, packet);
    }
  }

  private transmit(node: number, peer: Correspondent, packet: Packet): void {
    const { self, publish } = this.options;
    const { message, index } = packet;
    const [floor] = peer.outgoing.keys();
    packet.attempts++;
    void publish(node, `${self} ${message.id} ${index} ${message.packets} ${floor} ${textOf(packet)}`).then(
      (heard) => {
        if (heard || !message.mayWithdraw || packet.attempts > 1) return;
        this.finish(peer, message, "withdrawn");
        this.sendWhatFits(node, peer);
      },
    );
  }

  private release(peer: Correspondent, key: string): Packet | undefined {
    const packet = peer.unacknowledged.get(key);
    if (packet) peer.charsUnderWay -= textOf(packet).length + PACKET_OVERHEAD;
    peer.unacknowledged.delete(key);
    return packet;
  }

  private finish(peer: Correspondent, message: Outgoing, delivery: Delivery): void {
    if (!peer.outgoing.delete(message.id)) return;
    peer.turns.delete(message);
    for (let index = 0; index < message.sent; index++) this.release(peer, `${message.id}:${index}`);
    this.waitingChars -= message.text.length;
    message.settle(delivery);
  }

  private takeAcks(node: number, keys: string[]): void {
    const peer = this.correspondent(node);
    for (const key of keys) {
      const message = this.release(peer, key)?.message;
      if (message && ++message.acknowledged === message.packets) this.finish(peer, message, "delivered");
    }
    this.sendWhatFits(node, peer);
  }

  private takePart(packet: string): void {
    const [header, ...numbers] = /^(\d+) (\d+) (\d+) (\d+) (\d+) /.exec(packet) ?? [];
    if (header === undefined) return;
    const [node = 0, id = 0, index = 0, packets = 0, floor = 0] = numbers.map(Number);
    const peer = this.correspondent(node);
    this.acknowledge(node, peer, `${id}:${index}`, packet.length + PACKET_OVERHEAD);
    if (floor > peer.floor) {
      peer.floor = floor;
      for (const older of peer.incoming.keys()) if (older < floor) peer.incoming.delete(older);
    }
    const parts = peer.incoming.get(id) ?? new Map<number, string>();
    if (id < peer.floor || parts === true) return;
    parts.set(index, packet.slice(header.length));
    peer.incoming.set(id, parts.size < packets ? parts : true);
    if (parts.size === packets)
      this.options.deliver(Array.from({ length: packets }, (_, at) => parts.get(at)).join(""));
  }

  /** Acknowledgements are gathered for a moment, unless the sender's window is filling. */
  private acknowledge(node: number, peer: Correspondent, key: string, chars: number): void {
    const flush = (): void => {
      clearTimeout(peer.ackTimer);
      void this.options.publish(node, `${this.options.self} ack ${peer.acks.join(" ")}`);
      [peer.acks, peer.charsToAcknowledge, peer.ackTimer] = [[], 0, undefined];
    };
    peer.acks.push(key);
    peer.charsToAcknowledge += chars;
    if (peer.charsToAcknowledge >= PACKET_CHARS) flush();
    else peer.ackTimer ??= setTimeout(flush, ACK_DELAY_MS);
  }
}
