import type { Hero } from "../hero.js";
import { refuse } from "../types.js";
import { bodyOf, OneStack, type Rules, standingOn, type Turn } from "./turn.js";

const coins = (quantity: number) => [{ code: "tasks_coin", quantity }];
const REWARDS = { items: coins(3), gold: 25 };

function taskOf(turn: Turn): NonNullable<Hero["task"]> {
  standingOn(turn, "tasks_master");
  return turn.hero.task ?? refuse(487, "The character has no task.");
}

export const tasks: Rules = {
  "task/new"(turn) {
    const type = standingOn(turn, "tasks_master");
    if (turn.hero.task) refuse(489, "The character already has a task.");
    const task = { code: type === "items" ? "ash_wood" : "chicken", type, total: 2 };
    turn.hero.task = { ...task, progress: 0 };
    return { reason: "task", data: { task: { ...task, rewards: REWARDS } } };
  },

  "task/trade"(turn) {
    const [task, trade] = [taskOf(turn), bodyOf(turn, OneStack)];
    if (trade.code !== task.code) refuse(474, "The character does not have this task.");
    if (task.progress + trade.quantity > task.total) refuse(475, "That is more than the task needs.");
    turn.hero.bag.remove([trade]);
    task.progress += trade.quantity;
    return { reason: "task", data: { trade } };
  },

  "task/complete"(turn) {
    const { progress, total } = taskOf(turn);
    if (progress < total) refuse(488, "The character has not completed the task.");
    turn.hero.receive(REWARDS.items);
    turn.hero.gold += REWARDS.gold;
    turn.hero.task = undefined;
    return { reason: "task", data: { rewards: REWARDS } };
  },

  "task/cancel"(turn) {
    taskOf(turn);
    turn.hero.bag.remove(coins(1));
    turn.hero.task = undefined;
    return { reason: "task", data: {} };
  },

  "task/exchange"(turn) {
    standingOn(turn, "tasks_master");
    const items = [{ code: "vault_key", quantity: 1 }];
    turn.hero.bag.remove(coins(6));
    turn.hero.bag.add(items);
    return { reason: "task", data: { rewards: { items, gold: 0 } } };
  },
};
