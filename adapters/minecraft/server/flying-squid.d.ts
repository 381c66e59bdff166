/** The part of flying-squid that is used here. */
declare module "flying-squid" {
  import type { EventEmitter } from "node:events";
  import type { IndexedData } from "minecraft-data";
  import type { Client } from "minecraft-protocol";
  import type { Vec3 } from "vec3";

  export interface World {
    getBlock(point: Vec3): Promise<{ name: string }>;
  }

  export interface Player extends EventEmitter {
    _client: Client;
    username: string;
    uuid: string;
    gameMode: number;
    health: number;
    position: Vec3;
    inventory: { updateSlot(slot: number, item: object | null): void };
    chat(message: object | string): void;
    kick(reason: string): void;
    teleport(position: Vec3): Promise<void>;
    takeDamage(harm: { damage: number }): void;
    updateFood(food: number): void;
    changeWorld(world: World, options: { dimension: number }): Promise<void>;
    _unloadAllChunks(): void;
    worldSendRestOfChunks(): Promise<void>;
  }

  export interface Server extends EventEmitter {
    listeningPort: number;
    registry: IndexedData;
    players: Player[];
    overworld: World;
    netherworld: World;
    commands: {
      add(command: {
        base: string;
        info: string;
        usage: string;
        action(line: string, context: { player: Player }): string | undefined;
      }): void;
    };
    _sendPlayerList(to: Player): void;
    getSpawnPoint(): Promise<Vec3>;
    getPlayer(name: string): Player | null;
    setBlock(world: World, point: Vec3, state: number): Promise<void>;
    setTime(time: number): void;
    spawnMob(type: number, world: World, point: Vec3): void;
  }

  const squid: { createMCServer(options: Record<string, unknown>): Server };
  export default squid;
}
