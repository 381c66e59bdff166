import { createRequire } from "node:module";
import type { Player, Server } from "flying-squid";
import { Vec3 } from "vec3";

type Triple = [x: number, y: number, z: number];

const MAX_LINES = 10_000;
const FIRST_HOTBAR_SLOT = 36;

const loadItem = createRequire(import.meta.url)("prismarine-item") as (
  registry: unknown,
) => new (
  type: number,
  count: number,
) => object;

/** What an operator could do to the server, or read from it, for tests and for the demo's scenery. */
export class Controls {
  private readonly server: Server;
  private readonly lines: { name: string; text: string }[] = [];
  private readonly frozen = new Set<string>();
  private protecting = false;

  constructor(server: Server) {
    this.server = server;
    server.on("newPlayer", (player: Player) => {
      player._client.on("chat", ({ message }: { message: string }) => {
        if (this.lines.push({ name: player.username, text: message }) > MAX_LINES) this.lines.shift();
      });
      player.on(
        "move_cancel",
        (_move: unknown, cancel: () => void) => this.frozen.has(player.username) && cancel(),
      );
      player.on("dug_cancel", (_dig: unknown, cancel: () => void) => this.protecting && cancel());
    });
  }

  players(): { name: string; x: number; y: number; z: number; health: number }[] {
    return this.server.players.map(({ username: name, position: { x, y, z }, health }) => ({
      name,
      x,
      y,
      z,
      health,
    }));
  }

  /** Every chat packet since the last call of `forgetChat`, commands included, as it came. */
  chat(): { name: string; text: string }[] {
    return this.lines;
  }

  forgetChat(): void {
    this.lines.length = 0;
  }

  async blockAt(point: Triple): Promise<string> {
    return (await this.server.overworld.getBlock(new Vec3(...point))).name;
  }

  /** `variant` counts from the block's first state. Without it, the block has its usual one. */
  async fill(name: string, from: Triple, to: Triple = from, variant?: number): Promise<void> {
    const block = this.server.registry.blocksByName[name];
    if (!block) throw new Error(`There is no block called ${name}`);
    const state = variant === undefined ? block.defaultState : block.minStateId + variant;
    for (let x = from[0]; x <= to[0]; x++)
      for (let y = from[1]; y <= to[1]; y++)
        for (let z = from[2]; z <= to[2]; z++)
          await this.server.setBlock(this.server.overworld, new Vec3(x, y, z), state);
  }

  /** Replaces the hotbar, which is the only part of an inventory that this server can use. */
  setHotbar(name: string, counts: Record<string, number>): void {
    const { registry } = this.server;
    const Item = loadItem(registry);
    const stacks = Object.entries(counts).map(
      ([item, count]) => new Item(registry.itemsByName[item]?.id ?? 0, count),
    );
    for (let slot = 0; slot < 9; slot++)
      this.player(name).inventory.updateSlot(FIRST_HOTBAR_SLOT + slot, stacks[slot] ?? null);
  }

  async teleport(name: string, [x, y, z]: Triple): Promise<void> {
    const player = this.player(name);
    await player.teleport(new Vec3(x + 0.5, y, z + 0.5));
    // By itself it sends chunks only to a player who moves, and one without ground does not.
    await player.worldSendRestOfChunks();
  }

  sendToNether(name: string): void {
    void this.player(name).changeWorld(this.server.netherworld, { dimension: -1 });
  }

  harm(name: string, damage: number): void {
    this.player(name).takeDamage({ damage });
  }

  kick(name: string, reason: string): void {
    this.player(name).kick(reason);
  }

  summon(type: string, [x, y, z]: Triple): void {
    const { registry, overworld } = this.server;
    this.server.spawnMob(registry.entitiesByName[type]?.id ?? 0, overworld, new Vec3(x + 0.5, y, z + 0.5));
  }

  setTime(time: number): void {
    this.server.setTime(time);
  }

  /** Sends the player back from every step, as a plugin that guards a region does. */
  freeze(name: string, frozen: boolean): void {
    if (frozen) this.frozen.add(name);
    else this.frozen.delete(name);
  }

  /** Puts back every block that is dug. */
  protect(protecting: boolean): void {
    this.protecting = protecting;
  }

  /** Sends a chat component as it is. */
  show(name: string, component: object): void {
    this.player(name).chat(component);
  }

  /** Sends these bytes as one packet. */
  sendRaw(name: string, bytes: string): void {
    this.server.getPlayer(name)?._client.writeRaw(Buffer.from(bytes));
  }

  private player(name: string): Player {
    const player = this.server.getPlayer(name);
    if (!player) throw new Error(`${name} is not on the server`);
    return player;
  }
}
