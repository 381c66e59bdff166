import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Agent } from "../../model/agent.js";
import { path } from "../api.js";
import { useSession } from "../shell/session.js";
import { Confirm, Dialog, Secret } from "../ui/dialog.js";
import { Empty, PageHead, Time } from "../ui/parts.js";
import { SchemaForm } from "../ui/schema-form.js";
import { Table } from "../ui/table.js";
import { TaskButton } from "../ui/task-button.js";

const NEW_AGENT = {
  required: ["id"],
  properties: {
    id: { title: "Id", type: "string", description: "Letters, digits, dots, dashes and underscores" },
    name: { title: "Name", type: "string", description: "What worlds call it" },
    worlds: {
      title: "Worlds",
      type: "array",
      items: { type: "string" },
      description: "Where it may go. Leave empty for everywhere.",
    },
  },
};

export function AgentsPage(): VNode {
  const { client, refresh } = useSession();
  const [dialog, setDialog] = useState<VNode>();
  const close = (): void => setDialog(undefined);
  const issueKey = async (route: string, body: unknown): Promise<void> => {
    const { id, key } = await client().request<Agent & { key: string }>("POST", route, { body });
    setDialog(<Secret title={`The key of ${id}`} secret={key} close={close} />);
    refresh();
  };
  const create = (): void =>
    setDialog(
      <Dialog title="New agent" close={close}>
        <SchemaForm schema={NEW_AGENT} verb="Create" submit={(body) => issueKey("/v1/agents", body)} />
      </Dialog>,
    );
  const rotate = (id: string): void =>
    setDialog(
      <Confirm
        title={`Replace the key of ${id}?`}
        verb="Replace"
        close={close}
        run={() => issueKey(path`/v1/agents/${id}/rotate`, {})}
      >
        The old key stops working at once, and the agent's webhooks are disabled.
      </Confirm>,
    );
  const remove = (id: string): void =>
    setDialog(
      <Confirm
        title={`Delete ${id}?`}
        verb="Delete"
        close={close}
        run={() => client().request("DELETE", path`/v1/agents/${id}`).then(close).then(refresh)}
      >
        Its avatars, actions, webhooks and stored credentials go with it.
      </Confirm>,
    );
  return (
    <div class="page">
      <PageHead title="Agents" about="Each has its own key, and at most one avatar in each world.">
        <TaskButton look="primary" run={create}>
          New agent
        </TaskButton>
      </PageHead>
      <Table<Agent>
        route="/v1/agents"
        revision={dialog}
        columns={{
          Id: ({ id }) => <strong>{id}</strong>,
          Name: ({ name }) => name,
          Worlds: ({ worlds }) => (worlds ? worlds.join(", ") || "None" : "All"),
          Created: ({ createdAt }) => <Time at={createdAt} />,
        }}
        buttons={({ id }) => (
          <>
            <TaskButton look="quiet" run={() => rotate(id)}>
              Replace key
            </TaskButton>
            <TaskButton look="quiet" run={() => remove(id)}>
              Delete
            </TaskButton>
          </>
        )}
        empty={
          <Empty icon="agents" title="No agents yet">
            Create one to get a key for a model or a bot, and to act in worlds from here.
          </Empty>
        }
      />
      {dialog}
    </div>
  );
}
