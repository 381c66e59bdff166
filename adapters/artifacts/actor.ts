import {
  type ActionContext,
  type HttpReply,
  outcomeUnknown,
  path,
  RecentKeys,
  Serial,
  WorldgateError,
} from "worldgate/adapter";
import { adviceFor } from "./advice.js";
import type { Character } from "./character.js";
import { noticeDefeat } from "./notices.js";
import { CODE, failureOf, gameErrorOf, isBadToken, statedWaitMs } from "./refusals.js";
import { type ActionData, ActionReply } from "./wire.js";

const MAX_TRIES = 5;
const BUSY_PAUSE_MS = 500;
const BANK_OR_ORDER_BUSY = [461, 436];
const REMEMBERED_ACTIONS = 256;

export interface GameAction {
  /** What follows `/action/`, already escaped. */
  route: string;
  body?: unknown;
  /** The id of the only tile from which the action may be sent. */
  onlyAt?: number | undefined;
  /** Set where code 486 (action in progress) may be a plain refusal, so the action is not retried. */
  busyIsFinal?: boolean | undefined;
}

/** Sends one character's actions: one at a time, each after the cooldown of the one before. */
export class Actor {
  readonly character: Character;
  private readonly inFlight = new Serial();
  private readonly expirations = new RecentKeys(REMEMBERED_ACTIONS);

  constructor(character: Character) {
    this.character = character;
  }

  /** Resolves on the reply, without waiting for the new cooldown. Only a rejected action is ever resent. */
  async perform(gameAction: GameAction, action: ActionContext): Promise<ActionData> {
    const { character } = this;
    let waited = false;
    for (let tries = 1; ; tries++) {
      if (character.sheetStale) await character.refresh(action.signal);
      waited ||= character.cooldown.remainingMs > 0;
      // Waiting does nothing in the game, so a failure after it leaves the idempotency key free.
      await character.cooldown.waitOut(action, { accepted: false });
      if (gameAction.onlyAt !== undefined && gameAction.onlyAt !== character.sheet.map_id) {
        throw new WorldgateError("refused", "Something else moved the character.", { native: CODE.noPath });
      }
      const outcome = await this.inFlight.run("", () => this.send(gameAction, action));
      if ("data" in outcome) {
        if (waited) action.progress({ accepted: true });
        return outcome.data;
      }
      if (tries === MAX_TRIES || !(await this.prepareRetry(gameAction, outcome.refusal, tries, action))) {
        throw await this.explain(gameAction, outcome.refusal, action);
      }
    }
  }

  /**
   * Whether we sent the action whose cooldown ends at this time. It waits for the request in flight, because
   * an action's log entry can arrive before its reply.
   */
  performed(expiration: number | undefined): Promise<boolean> {
    return this.inFlight.run("", async () => this.expirations.has(String(expiration)));
  }

  private async send(
    { route, body }: GameAction,
    { signal }: ActionContext,
  ): Promise<{ data: ActionData } | { refusal: HttpReply }> {
    const { character } = this;
    try {
      const address = `${path`/my/${character.sheet.name}`}/action/${route}`;
      const reply = await character.game.api.send("POST", address, {
        token: character.token,
        json: body,
        signal,
      });
      if (reply.ok) return { data: this.absorb(reply.read(ActionReply).data) };
      const failure = failureOf(reply);
      if (failure.code !== "refused" || isBadToken(failure)) throw failure;
      return { refusal: reply };
    } catch (error) {
      if (isBadToken(error)) character.fail(error.message);
      if (WorldgateError.is(error, "outcome_unknown")) {
        // Read the character even if the action was cancelled, so that the reported position is true.
        await character.refresh(character.avatar.signal).catch(() => {});
        // The request may still take effect after that read, so the next action must read again.
        character.sheetStale = true;
      }
      throw error;
    }
  }

  private absorb(data: ActionData): ActionData {
    const { character } = this;
    const { started_at, expiration } = data.cooldown;
    const sheets = [data.character ?? [], data.characters ?? [], data.receiver_character ?? []].flat();
    const own = character.pick(sheets);
    if (!own) throw outcomeUnknown("its reply left out the character");
    character.game.api.budgets.clock.set(started_at);
    character.take(own);
    noticeDefeat(character.avatar.view, data.fight, own);
    character.cooldown.start(expiration - started_at);
    this.expirations.add(String(expiration));
    for (const sheet of sheets.filter((other) => other !== own)) {
      for (const member of character.game.members) member.offer(sheet, data.fight);
    }
    return data;
  }

  private async explain(
    gameAction: GameAction,
    refusal: HttpReply,
    { signal }: ActionContext,
  ): Promise<WorldgateError> {
    const { character } = this;
    // The advice quotes the inventory, which another program may have changed. A failed read is ignored.
    if (gameErrorOf(refusal)?.code === CODE.missingItems) await character.refresh(signal).catch(() => {});
    return failureOf(refusal, (code) => adviceFor(character, gameAction, code));
  }

  /** Sets the wait before another try, or returns false where none would help. */
  private async prepareRetry(
    gameAction: GameAction,
    reply: HttpReply,
    tries: number,
    action: ActionContext,
  ): Promise<boolean> {
    const { character } = this;
    const error = gameErrorOf(reply);
    if (!error) return false;
    const cooling = error.code === CODE.coolingDown;
    const busy =
      BANK_OR_ORDER_BUSY.includes(error.code) || (error.code === CODE.inProgress && !gameAction.busyIsFinal);
    if (!cooling && !busy) return false;

    const stated = cooling ? statedWaitMs(error) : undefined;
    if ((cooling && stated === undefined) || gameAction.onlyAt !== undefined)
      await character.refresh(action.signal);
    character.cooldown.atLeast(stated || character.game.api.budgets.scaled(tries * BUSY_PAUSE_MS));
    return true;
  }
}
