import type { VNode } from "preact";
import type { Action } from "../../model/action.js";
import { path } from "../api.js";
import { useSession } from "../shell/session.js";
import { useLoad } from "../ui/load.js";
import { describeProgress, progressOf, shareDone } from "../ui/plan-words.js";
import { asText } from "../ui/schema-fields.js";
import { TaskButton } from "../ui/task-button.js";
import { nameOf, shorten } from "./appearance.js";
import type { WorldController } from "./controller.js";

const NEWEST_ACTIONS = 10;
const BUSY_MS = 1000;
const IDLE_MS = 2000;
const MAX_DETAIL = 120;

/**
 * The avatar's running move or plan, whoever asked for it. No event tells of a start, so the newest actions
 * are polled. Fetching one by its id would count as telling the agent the outcome, and its `listen` would skip it.
 */
function useJourney({ world, mirror, moving }: WorldController): Action | undefined {
  const { client, me } = useSession();
  const isJourney = ({ kind, status, world: where }: Action): boolean =>
    where === world.id && status === "running" && (kind === "move" || kind === "plan");
  const query = { limit: NEWEST_ACTIONS };
  const { value: newest = [] } = useLoad<Action[]>(
    async (signal) =>
      (await client(me?.id).request<{ actions: Action[] }>("GET", "/v1/actions", { query, signal })).actions,
    [moving?.id],
    (actions) => (actions.some(isJourney) ? BUSY_MS : IDLE_MS),
  );
  const others = [...(moving ? [moving] : []), ...(me?.running ?? [])].filter(
    ({ id }) => !newest.some((action) => action.id === id),
  );
  return [...newest, ...others].find((action) => isJourney(action) && !mirror.ended.includes(action.id));
}

function titleOf({ kind, progress }: Action, { mirror }: WorldController): string {
  if (kind === "plan") return "Starting a plan";
  const id = progress?.following;
  if (typeof id !== "string") return "On the way";
  const entity = mirror.entities.get(id);
  return `Following ${shorten(entity ? nameOf(entity) : id)}`;
}

export function Journey({ controller }: { controller: WorldController }): VNode | null {
  const { client } = useSession();
  const journey = useJourney(controller);
  if (!journey) return null;
  const progress = progressOf(journey);
  const detail = Object.entries(progress?.detail ?? {}).map(([name, value]) => `${name}: ${asText(value)}`);
  return (
    <section class="journey float" aria-label="Under way">
      <span class="dot" data-status="running" />
      <div class="grow">
        <div class="clip">{progress ? describeProgress(progress) : titleOf(journey, controller)}</div>
        {progress && <progress aria-label="Plan" value={shareDone(progress)} />}
        {detail.length > 0 && <small class="clip">{shorten(detail.join(" · "), MAX_DETAIL)}</small>}
      </div>
      <TaskButton
        key={journey.id}
        look="quiet"
        run={() => client().request("POST", path`/v1/actions/${journey.id}/cancel`, { body: {} })}
      >
        Stop
      </TaskButton>
    </section>
  );
}
