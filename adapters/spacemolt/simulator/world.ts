import { randomBytes } from "node:crypto";
import { EventEmitter } from "node:events";
import { pushBounded } from "../../simulation/bounded.js";
import { worldNow } from "../../simulation/clock.js";
import type { Clock } from "./clock.js";
import type { Galaxy, Place, StarSystem } from "./galaxy.js";
import type { Message, Player, Trade } from "./records.js";
import { type Fields, type Limits, Meter, Refusal } from "./rules.js";
import { cloakedNear, contactOf, MAX_HULL, statusOf } from "./shapes.js";

const MAX_PLAYERS = 10_000;
const MAX_MESSAGES = 500;

const hex = (bytes: number): string => randomBytes(bytes).toString("hex");

/** The players, where they are and what they say. Emits `message`, and `departed` when a flight starts. */
export class World extends EventEmitter<{ message: [Message]; departed: [Player] }> {
  readonly players = new Map<string, Player>();
  readonly messages: Message[] = [];
  trades: Trade[] = [];
  readonly galaxy: Galaxy;
  readonly clock: Clock;
  readonly limits: Limits;
  /** Whether speakers get their own chat back. */
  echo = true;
  /** What the reply to a chat warns of. The game does not publish when it does so. */
  chatWarning: string | undefined;

  constructor(galaxy: Galaxy, clock: Clock, limits: Limits) {
    super();
    this.galaxy = galaxy;
    this.clock = clock;
    this.limits = limits;
  }

  /** By id or username. */
  find(reference: string): Player | undefined {
    const name = reference.toLowerCase();
    return (
      this.players.get(reference) ??
      [...this.players.values()].find((each) => each.username.toLowerCase() === name)
    );
  }

  /** A new player, docked at home unless `fields` say otherwise. */
  addPlayer(username: string, fields: Partial<Player> = {}): Player {
    if (!/^[\p{Script=Latin}\d _'.!-]{3,24}$/u.test(username))
      throw new Refusal("invalid_username", "A username is 3 to 24 Latin letters, digits or simple marks");
    if (this.find(username)) throw new Refusal("username_taken", "That username is taken");
    if (this.players.size >= MAX_PLAYERS) throw new Refusal("internal_error", "The galaxy is full");
    const system = fields.system ?? this.galaxy.home;
    const player: Player = {
      id: hex(16),
      username,
      password: hex(32),
      empire: "solarian",
      credits: 500,
      fuel: 100,
      hull: MAX_HULL,
      speed: 4,
      ore: 0,
      system,
      place: system.station,
      docked: true,
      subscribed: false,
      unread: 0,
      meter: new Meter(this.limits),
      ...fields,
    };
    this.players.set(player.id, player);
    this.announce(player);
    return player;
  }

  around(player: Player): Player[] {
    if (player.transit) return [];
    return [...this.players.values()].filter(
      (other) => other !== player && !other.transit && other.place === player.place,
    );
  }

  /** Shows a player, as it is now, to those who watch its place. */
  announce(
    player: Player,
    change: Fields = player.cloaked ? {} : { nearby_changed: [contactOf(player)] },
  ): void {
    for (const watcher of this.around(player)) this.show(watcher, change);
  }

  show(watcher: Player, change: Fields): void {
    const { subscribed, scanning, client, place, system } = watcher;
    if (!subscribed) return;
    const cloaked = cloakedNear(this, watcher);
    client?.send("observation_update", {
      poi_id: place.id,
      system_id: system.system_id,
      tick: this.clock.tick,
      unknown_signature: cloaked.length > 0,
      ...(scanning && { active_scan: true, cloaked_resolved: cloaked }),
      ...change,
    });
  }

  /** Takes a player out of sight, which silently ends its own subscription. */
  withdraw(player: Player): void {
    const departure = { [player.cloaked ? "cloaked_lost" : "nearby_departed"]: [player.id] };
    player.cloaked = false;
    this.announce(player, departure);
    player.subscribed = false;
    player.docked = false;
  }

  land(player: Player, system: StarSystem, place: Place): void {
    Object.assign(player, { system, place, transit: undefined });
    this.announce(player);
  }

  /** One shot that gets through the shield. Its push does not say what is left of the hull. */
  hit(target: Player, attacker: Player, damage: number): void {
    target.hull -= damage;
    const shot = {
      ...{ tick: this.clock.tick, attacker_id: attacker.id, attacker_name: attacker.username },
      ...{ target_id: target.id, weapons_fired: ["laser"], damage_type: "energy", hit_success: true },
      ...{ total_damage: damage, shield_hit: 0, hull_hit: damage },
    };
    for (const { client } of [target, attacker]) client?.send("battle_damage", shot);
    if (target.hull <= 0) this.destroy(target);
  }

  /** The ship is lost with its cargo and its queued action, and the player starts again at home. */
  destroy(player: Player): void {
    const respawn_base = this.galaxy.home.station.base_id;
    Object.assign(player, { ore: 0, hull: MAX_HULL });
    player.client?.send("player_died", {
      clone_cost: 0,
      insurance_payout: 0,
      respawn_base,
      ship_lost: "skiff",
    });
    this.sendHome(player, "player_died");
  }

  /** Docks a player at home, and reports that in an unrequested `action_result`. */
  sendHome(player: Player, command: string): void {
    const { home } = this.galaxy;
    this.withdraw(player);
    Object.assign(player, { pending: undefined, fight: undefined, docked: true });
    this.land(player, home, home.station);
    player.client?.send("action_result", { command, tick: this.clock.tick, result: statusOf(this, player) });
  }

  say(sender: Player, content: string, channel = "local", recipient?: Player): Message {
    const hears: Record<string, (other: Player) => boolean> = {
      local: (other) => other.place === sender.place && !other.transit,
      system: (other) => other.system === sender.system,
      faction: (other) => other.faction === sender.faction,
      private: (other) => other === recipient,
    };
    const recipients = [...this.players.values()].filter((other) =>
      other === sender ? this.echo : hears[channel]?.(other),
    );
    const address = recipient
      ? { target_id: `${sender.id}:${recipient.id}`, target_name: recipient.username }
      : channel !== "faction" && { system_id: sender.system.system_id };
    const wire = { id: hex(16), channel, sender_id: sender.id, sender: sender.username, content, ...address };
    const { system, place } = sender;
    const message = {
      sender,
      system,
      place,
      channel,
      content,
      recipients,
      wire,
      sentAt: new Date(worldNow()).toISOString(),
    };
    if (recipient && !recipient.client) recipient.unread++;
    pushBounded(this.messages, message, MAX_MESSAGES);
    for (const { client } of recipients) client?.send("chat_message", { ...wire, timestamp: message.sentAt });
    this.emit("message", message);
    return message;
  }
}
