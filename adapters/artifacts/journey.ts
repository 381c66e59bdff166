import {
  type ActionContext,
  type Arrival,
  type MoveRequest,
  type Route,
  WorldgateError,
} from "worldgate/adapter";
import type { Actor } from "./actor.js";
import type { Character } from "./character.js";
import { goalsOf } from "./goals.js";
import { type Leg, type Plan, planTrip } from "./planning/planner.js";
import { CODE, isRefusal } from "./refusals.js";
import { describeSpot, positionOf } from "./translate.js";

// No transition here, a missing key, too little gold, unmet conditions, no path, a blocked tile.
const IN_THE_WAY = [404, 478, 492, 496, CODE.noPath, 596];
const MAX_SETBACKS = 3;
const MAX_LEGS = 500;

/** One `move`. It plans again before each leg, from wherever the game says the character is. */
export class Journey {
  private readonly actor: Actor;
  private readonly character: Character;
  private readonly request: MoveRequest;
  private readonly startLayer: string;
  /**
   * Whether the game has accepted a leg, or may have. Until then, a failure leaves the idempotency key free.
   */
  private accepted = false;

  constructor(actor: Actor, request: MoveRequest) {
    this.actor = actor;
    this.character = actor.character;
    this.request = request;
    this.startLayer = actor.character.sheet.layer;
  }

  async preview(): Promise<Route> {
    const { legs, seconds, costs } = await this.firstPlan(this.character.avatar.signal);
    return {
      legs: legs.map((leg) => ({ ...leg, to: positionOf(leg.to) })),
      seconds,
      costs: Object.fromEntries(costs),
    };
  }

  async run(action: ActionContext): Promise<Arrival> {
    const { character } = this;
    await character.cooldown.waitOut(action, { accepted: false });
    let plan = await this.firstPlan(action.signal);
    let setbacks = 0;
    for (let done = 0; ; plan = this.plan()) {
      const [leg] = plan.legs;
      if (!leg) return { position: positionOf(character.sheet), confirmed: true };
      this.requireAllowed(plan);
      const progress = {
        leg: done + 1,
        legs: done + plan.legs.length,
        kind: leg.kind,
        to: positionOf(leg.to),
      };
      const onLeg: ActionContext = {
        signal: action.signal,
        progress: (more, expectMs) =>
          action.progress({ ...progress, ...more, accepted: this.accepted }, expectMs),
      };
      onLeg.progress({});

      const setback = await this.take(leg, onLeg);
      if (!setback) done++;
      if ((setback && ++setbacks === MAX_SETBACKS) || done > MAX_LEGS) throw gaveUp(leg, setback);
      if (setback) await this.learnAfterSetback(action.signal);
      await character.cooldown.waitOut(onLeg);
    }
  }

  private plan(): Plan {
    const { sheet, traveller, game } = this.character;
    const { atlas } = game.geography;
    const from = atlas.get(sheet.map_id);
    if (!from) {
      game.geography.expire();
      const detail = `You are at ${describeSpot(sheet)}, which the cached map lacks. Try again shortly.`;
      throw new WorldgateError("unreachable", detail);
    }
    const goals = goalsOf(atlas, this.request.to, this.startLayer);
    return planTrip(atlas, { from, goals, traveller, spend: this.request.spend });
  }

  /**
   * A plan that starts with a walk and costs nothing can use the cached character, because the walk's reply
   * corrects it. Any other outcome (already there, a transition, a toll, no route) is planned again after a
   * read.
   */
  private async firstPlan(signal: AbortSignal): Promise<Plan> {
    const { character } = this;
    if (character.achievementsStale) await character.readAchievements(signal);
    try {
      const plan = this.plan();
      if (plan.legs[0]?.kind === "walk" && plan.costs.size === 0 && !character.sheetStale) return plan;
    } catch (error) {
      if (!WorldgateError.is(error, "unreachable")) throw error;
      await character.readAchievements(signal);
    }
    await character.refresh(signal);
    return this.plan();
  }

  private requireAllowed({ costs }: Plan): void {
    if (costs.size === 0 || this.request.spend) return;
    const price = [...costs].map(([code, amount]) => `${amount} ${code}`).join(" and ");
    const detail = `There is no free route: getting there uses up ${price}. Move again with "spend": true to allow that.`;
    throw new WorldgateError("unreachable", detail, { field: "spend" });
  }

  /** Resolves to what went wrong, if the leg did not end where it should have. */
  private async take({ kind, to }: Leg, action: ActionContext): Promise<string | undefined> {
    const { character } = this;
    const landed = (): boolean => character.sheet.map_id === to.map_id;
    // A tile's id names its layer too, which coordinates do not.
    const gameAction =
      kind === "walk"
        ? { route: "move", body: { map_id: to.map_id } }
        : { route: "transition", onlyAt: character.sheet.map_id };
    try {
      await this.actor.perform(gameAction, action);
      this.accept(action);
    } catch (error) {
      if (WorldgateError.is(error, "outcome_unknown")) this.accept(action);
      if (isRefusal(error, IN_THE_WAY)) return error.message;
      if (isRefusal(error, [CODE.alreadyThere])) await character.refresh(action.signal);
      else if (!WorldgateError.is(error, "outcome_unknown") || !landed()) throw error;
    }
    return landed() ? undefined : `The game put you at ${describeSpot(character.sheet)} instead.`;
  }

  private accept(action: ActionContext): void {
    this.accepted = true;
    action.progress({});
  }

  private async learnAfterSetback(signal: AbortSignal): Promise<void> {
    const { character } = this;
    await character.refresh(signal);
    await character.readAchievements(signal);
    character.game.geography.expire();
    await character.game.geography.refresh({ signal });
  }
}

function gaveUp({ to }: Leg, why = "The route keeps changing."): WorldgateError {
  const detail = `The way to ${describeSpot(to)} is barred, though the map shows it open. ${why} Look, then try another destination.`;
  return new WorldgateError("unreachable", detail);
}
