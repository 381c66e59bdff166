import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Action, ActionKind, ActionStatus } from "../../model/action.js";
import { path } from "../api.js";
import { useSession } from "../shell/session.js";
import { Dialog } from "../ui/dialog.js";
import { Choice, Empty, Json, PageHead, Status, Time } from "../ui/parts.js";
import { describeProgress, describeSteps, progressOf } from "../ui/plan-words.js";
import { Table } from "../ui/table.js";
import { TaskButton } from "../ui/task-button.js";

const KINDS: ActionKind[] = ["join", "leave", "move", "speak", "command", "plan"];
const STATUSES: ActionStatus[] = ["queued", "running", "done", "failed", "cancelled", "unknown"];

function summaryOf(action: Action): string {
  const { error, input } = action;
  if (error) return error.detail;
  const progress = progressOf(action);
  const plan = progress ? describeProgress(progress) : describeSteps(action);
  if (plan) return plan;
  if (typeof input.text === "string") return input.text;
  return Object.keys(input).length > 0 ? JSON.stringify(input) : "";
}

export function ActionsPage(): VNode {
  const { client, worlds, agents } = useSession();
  const [query, setQuery] = useState<Record<string, string | undefined>>({});
  const [shown, setShown] = useState<Action>();
  const filter = (name: string, label: string, none: string, options: string[]): VNode => (
    <Choice
      {...{ label, none, options }}
      value={query[name] ?? ""}
      onChange={(value) => setQuery({ ...query, [name]: value || undefined })}
    />
  );
  return (
    <div class="page">
      <PageHead title="Actions" about="Who did what, and how it ended.">
        {agents &&
          filter(
            "agent",
            "Agent",
            "All agents",
            agents.map(({ id }) => id),
          )}
        {filter(
          "world",
          "World",
          "All worlds",
          worlds.map(({ id }) => id),
        )}
        {filter("kind", "Kind", "Any kind", KINDS)}
        {filter("status", "Status", "Any status", STATUSES)}
      </PageHead>
      <Table<Action>
        key={JSON.stringify(query)}
        route="/v1/actions"
        query={query}
        columns={{
          Action: ({ kind, command }) => <strong>{command ?? kind}</strong>,
          Status: ({ status }) => <Status status={status} />,
          Agent: ({ agent }) => agent,
          World: ({ world }) => world,
          Summary: (action) => <span class="summary">{summaryOf(action)}</span>,
          Started: ({ createdAt }) => <Time at={createdAt} />,
        }}
        buttons={(action) => (
          <>
            {!action.finishedAt && (
              <TaskButton
                look="quiet"
                run={() => client().request("POST", path`/v1/actions/${action.id}/cancel`, { body: {} })}
              >
                Cancel
              </TaskButton>
            )}
            <TaskButton look="quiet" run={() => setShown(action)}>
              Inspect
            </TaskButton>
          </>
        )}
        empty={
          <Empty icon="actions" title="No actions to show">
            Every join, move, utterance, command and plan is recorded here.
          </Empty>
        }
      />
      {shown && (
        <Dialog title={`${shown.command ?? shown.kind} in ${shown.world}`} close={() => setShown(undefined)}>
          <Json value={shown} />
        </Dialog>
      )}
    </div>
  );
}
