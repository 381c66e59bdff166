export interface Rule {
  code: string;
  operator: string;
  value: number;
}

export interface Place {
  map_id: number;
  layer: string;
  x: number;
  y: number;
}

export interface MapTile extends Place {
  name: string;
  skin: string;
  access: { type: string; conditions?: Rule[] | null };
  interactions: {
    content: { type: string; code: string } | null;
    transition: (Place & { conditions?: Rule[] | null }) | null;
  };
}

export interface Stack {
  code: string;
  quantity: number;
}

export interface Item {
  name: string;
  code: string;
  level: number;
  type: string;
  subtype: string;
  description: string;
  conditions: Rule[];
  effects: { code: string; value: number; description: string }[];
  craft: { skill: string; level: number; items: Stack[]; quantity: number } | null;
  tradeable: boolean;
}

export interface Order extends Stack {
  id: string;
  type: "buy" | "sell";
  account: string;
  price: number;
  created_at: string;
}

export type Json = Record<string, unknown>;

/** An error that the game returns. The HTTP status equals the code. */
export class Refusal extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

export function refuse(code: number, message: string): never {
  throw new Refusal(code, message);
}
