import { safeParseFrame, type View } from "worldgate/adapter";
import { loadOf } from "./body.js";
import { describeSpot } from "./translate.js";
import { LostFight, PendingItem, type Sheet } from "./wire.js";

const isFull = (sheet: Sheet): boolean => loadOf(sheet) >= (sheet.inventory_max_items ?? Infinity);

/** Only monster tasks get a notice: the agent finishes an item task itself, at the tasks master. */
const hasSlainAll = ({ task, task_type, task_progress = 0, task_total = Infinity }: Sheet): boolean =>
  Boolean(task) && task_type === "monsters" && task_progress >= task_total;

/** Sends a notice only when its condition has just become true, so that none is repeated. */
export function noticeChanges(view: View, before: Sheet, now: Sheet): void {
  if (isFull(now) && !isFull(before)) {
    view.notice("inventory_full", 'Your inventory is full. At a bank, run bank_deposit with {"all": true}.');
  }
  if (hasSlainAll(now) && !hasSlainAll(before)) {
    const text = `Your task (${now.task}) is done. Run task_complete at the tasks master "monsters".`;
    view.notice("task_done", text, { task: now.task });
  }
}

export function noticeDefeat(view: View, fight: unknown, sheet: Sheet): void {
  const lost = safeParseFrame(LostFight, fight).data;
  if (!lost) return;
  const { opponent } = lost;
  const text = `You lost to ${opponent}, and are at ${describeSpot(sheet)} with ${sheet.hp} hp. Rest before you fight again.`;
  view.notice("death", text, { opponent });
}

export function noticePendingItem(view: View, data: unknown): void {
  const id = safeParseFrame(PendingItem, data).data?.id;
  const how = id ? `claim_item with ${JSON.stringify({ id })}` : "pending_items, then claim_item";
  view.notice("item_waiting", `Something waits to be claimed. Run ${how}.`, data);
}
