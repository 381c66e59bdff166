import type { Adapter } from "../adapter/define.js";
import type { Body } from "../model/body.js";
import type { Position } from "../model/entity.js";
import type { Ground } from "../model/terrain.js";
import type { Target } from "../model/verbs.js";

type Awaitable<T> = T | Promise<T>;
type Fields = Record<string, unknown>;

/** Where the adapter must connect: a proxy in front of the world, through which the suite injects network faults. */
export interface ContractAddress {
  url: string;
  host: string;
  port: number;
}

/** Overrides for the settings or the account that make the world refuse the login. */
export interface SpoiledCredentials {
  settings?: Fields | ((address: ContractAddress) => Fields);
  account?: Fields;
}

export interface ContractAvatar {
  /** Its entity's id. */
  entity: string;
  name: string;
}

/** A simulator or a real server on this machine, as the contract suite steers and inspects it. */
export interface ContractWorld {
  /** Its TCP port on 127.0.0.1. */
  port: number;
  /** The world's entry in the config, apart from `adapter` and `accounts`. */
  settings(address: ContractAddress): Fields;
  /** The account of the agent `alpha` or `beta`, where the world needs one. */
  accountFor?(agent: string): Fields;
  /** Set for a world that anyone may enter. The check of bad credentials is then skipped, and no secret is asked for. */
  noCredentials?: true;
  /** Needed unless `noCredentials` is set. */
  badCredentials?: SpoiledCredentials;
  /** Every password and token that exists by now, those that the world handed out included. */
  secrets?(): string[];
  /** How many bodies the world holds for the gateway. A check fails only if this number rises. */
  bodies(): Awaitable<number>;
  /** Someone else speaks where a new avatar hears it. A world without speech has `arrive` instead. */
  say?(text: string): Awaitable<unknown>;
  /** Someone new, with this name of letters and digits, comes into a new avatar's sight. */
  arrive?(name: string): Awaitable<unknown>;
  /** Someone else tells one avatar something in private. */
  whisper?(to: ContractAvatar, text: string): Awaitable<unknown>;
  /** Each public utterance that the world took from an avatar, in order. Needed if the adapter speaks. */
  said?(): Awaitable<string[]>;
  /** Each whisper that the world took from an avatar, in order. With it, the suite checks that a private answer arrives. */
  whispered?(): Awaitable<string[]>;
  /** What starts a command in the world's chat; "/" by default. */
  commandPrefix?: string;
  /** What long text is made of, for a world that cannot carry emoji. */
  alphabet?: string[];
  /** A place that a new avatar can reach, other than its start. Needed with `positionOf` if the adapter moves. */
  destination?: Target;
  /** Where the world itself has the avatar. Fields left out are not compared. */
  positionOf?(avatar: ContractAvatar): Awaitable<Partial<Position> | undefined>;
  /** Changes the avatar's vitals or inventory in the world, and returns parts of the body that a look must then show. */
  changeBody?(avatar: ContractAvatar): Awaitable<Partial<Body>>;
  /** Makes something happen to this avatar alone that it should act on, and returns the name of the notice. */
  causeNotice?(avatar: ContractAvatar): Awaitable<string>;
  /** Cells within 32 of the avatar, on the map's axes, with the ground that the world itself has there. */
  groundNear?(avatar: ContractAvatar): Awaitable<{ x: number; y: number; ground: Ground }[]>;
  /** Gives this to the adapter in place of a frame, or of a polled reply. */
  sendGarbage(frame: string): Awaitable<unknown>;
  close(): Awaitable<unknown>;
}

export interface ContractSubject {
  adapter: Adapter;
  /** Starts a fresh world for one check. */
  start(): Promise<ContractWorld>;
  /** Gives the gateway a `publicUrl`, so that the world can call back. */
  publicUrl?: boolean;
}
