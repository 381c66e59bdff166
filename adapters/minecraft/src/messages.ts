/** What the gateway's thread and the worker tell each other. */
import type { Body, EntityInput, Ground } from "worldgate/adapter";

export interface Point {
  x: number;
  y: number;
  z: number;
}

export interface Address {
  host: string;
  port: number;
  version?: string | undefined;
}

/** The login library's caches for one Microsoft account, by their names. */
export type Tokens = Record<string, Record<string, unknown>>;

export interface ConnectRequest extends Address {
  /** Names this attempt in every later call and message. */
  connection: number;
  /** With `microsoft`, the account that has signed in. */
  username: string;
  microsoft: boolean;
  viewDistance: number;
}

export interface Line {
  id: string;
  speaker: string;
  text: string;
}

/** The ground of each chunk near an avatar, by `tileKey`: 16 rows of 16 indexes into `GROUNDS`. */
export type Tiles = Map<string, Uint8Array>;
export const GROUNDS: readonly Ground[] = ["open", "blocked", "water", "hazard", "restricted"];
export const tileKey = (x: number, z: number): string => `${x >> 4},${z >> 4}`;
export const cellIndex = (x: number, z: number): number => (z & 15) * 16 + (x & 15);

export type AvatarNews =
  | { kind: "opened" }
  | { kind: "alive" }
  | { kind: "ready"; textLimit: number }
  | { kind: "body"; body: Body }
  | { kind: "terrain"; tiles: Tiles }
  | { kind: "players"; names: string[] }
  | { kind: "whisper"; line: Line }
  | { kind: "system"; text: string; sender: string | undefined }
  | { kind: "notice"; name: string; text: string; payload: unknown }
  | { kind: "unreadable" };

export type News =
  | { kind: "avatar"; connection: number; news: AvatarNews }
  | { kind: "entities"; changed: EntityInput[]; gone: string[] }
  | { kind: "chat"; line: Line }
  | { kind: "tokens"; account: string; tokens: Tokens };
