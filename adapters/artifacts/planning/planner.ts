import { WorldgateError } from "worldgate/adapter";
import type { Tile } from "../wire.js";
import type { Atlas, Edge } from "./atlas.js";
import {
  type Amounts,
  afterPaying,
  describeCondition,
  holds,
  NOTHING,
  type Traveller,
} from "./conditions.js";
import { type Path, type Permit, search } from "./search.js";

const SECONDS_PER_EDGE = 5;

/** One request to the game. */
export interface Leg {
  kind: Edge["kind"];
  to: Tile;
  seconds: number;
}

export interface Plan {
  legs: Leg[];
  seconds: number;
  costs: Amounts;
}

interface Trip {
  from: Tile;
  goals: readonly Tile[];
  traveller: Traveller;
  spend: boolean;
}

/**
 * The quickest route to the nearest goal. Without `spend`, a free route is preferred however long it
 * is; where there is none, the plan has `costs` for the caller to refuse. Throws `unreachable`.
 */
export function planTrip(atlas: Atlas, { from, goals, traveller, spend }: Trip): Plan {
  const wanted = new Set(goals);
  const find = (permit: Permit): Path | undefined => search(atlas, from, wanted, permit);
  const affordable: Permit = (condition, spent) => holds(condition, traveller, spent);
  const free: Permit = (condition, spent) =>
    afterPaying(condition, spent) === spent && affordable(condition, spent);

  const path = (spend ? undefined : find(free)) ?? find(affordable);
  if (!path)
    throw new WorldgateError(
      "unreachable",
      explain(
        find(() => true),
        traveller,
      ),
    );
  return { legs: toLegs(atlas, path), seconds: path.edges.length * SECONDS_PER_EDGE, costs: path.spent };
}

function toLegs(atlas: Atlas, { edges }: Path): Leg[] {
  const legs: Leg[] = [];
  for (const { kind, to } of edges) {
    const last = legs.at(-1);
    // The server picks the path of a walk. Single steps keep it off tiles that charge.
    if (kind === "walk" && last?.kind === "walk" && !atlas.tolledLayers.has(to.layer)) {
      last.to = to;
      last.seconds += SECONDS_PER_EDGE;
    } else legs.push({ kind, to, seconds: SECONDS_PER_EDGE });
  }
  return legs;
}

/** Says what is lacking on the path that ignores every condition. */
function explain(ideal: Path | undefined, traveller: Traveller): string {
  if (!ideal) return "No walk or transition leads there. Choose another destination.";
  const lacking = new Set<string>();
  let spent = NOTHING;
  for (const condition of ideal.edges.flatMap(({ conditions }) => conditions)) {
    const { code, operator } = condition;
    if (!holds(condition, traveller, spent)) {
      const shortfall = `${ideal.spent.get(code)} ${code} (you carry ${traveller.carried.get(code) ?? 0})`;
      lacking.add(operator === "cost" ? shortfall : describeCondition(condition));
    }
    spent = afterPaying(condition, spent);
  }
  return `No route is open to you. The shortest needs ${[...lacking].join(" and ")}. Banked goods do not count.`;
}
