import { Body } from "../model/body.js";
import type { Avatar } from "./avatar.js";

const MAX_ENTRIES = 500;
const MaybeBody = Body.optional();

/** The avatar's last known vitals, inventory and conditions. If the adapter fails here, only the body is left out. */
export function bodyOf(avatar: Avatar): Body | undefined {
  const body = avatar.queryDriver((driver, session) => MaybeBody.parse(driver.body?.(session)));
  return (
    body && {
      vitals: Object.fromEntries(Object.entries(body.vitals).slice(0, MAX_ENTRIES)),
      inventory: body.inventory.slice(0, MAX_ENTRIES),
      conditions: body.conditions.slice(0, MAX_ENTRIES),
    }
  );
}
