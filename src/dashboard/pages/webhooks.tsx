import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Webhook, WebhookWithSecret } from "../../model/webhook.js";
import { useSession } from "../shell/session.js";
import { Dialog, Secret } from "../ui/dialog.js";
import { Empty, PageHead, Status } from "../ui/parts.js";
import { asText, type Values } from "../ui/schema-fields.js";
import { SchemaForm } from "../ui/schema-form.js";
import { Table } from "../ui/table.js";
import { TaskButton } from "../ui/task-button.js";

export const HEADERS_FIELD = {
  title: "Headers",
  type: "object",
  description: 'Such as {"Authorization": "Bearer …"}. The values are never shown again.',
};
const WORDS = { type: "array", items: { type: "string" } };

function newWebhookSchema(agents: string[]): Record<string, unknown> {
  const owner = { title: "Agent", enum: agents, description: "Without one, it gets every agent's events." };
  return {
    required: ["url"],
    properties: {
      url: { title: "URL", type: "string" },
      ...(agents.length > 0 && { owner }),
      types: { title: "Event types", ...WORDS, description: "Such as speech.* or entity.moved" },
      worlds: { title: "Worlds", ...WORDS },
      addressed: { title: "Only whispers and mentions", type: "boolean", default: false },
      format: {
        title: "Format",
        enum: ["slack", "discord"],
        description: "For a chat service's incoming hook",
      },
      headers: HEADERS_FIELD,
    },
  };
}

export const WebhookStatus = ({ enabled, pendingRetries, givenUp }: Webhook): VNode => (
  <Status status={enabled ? (pendingRetries + givenUp > 0 ? "failing" : "enabled") : "disabled"} />
);

export function WebhooksPage(): VNode {
  const { client, agents = [] } = useSession();
  const [dialog, setDialog] = useState<VNode>();
  const close = (): void => setDialog(undefined);
  const register = async ({ url, owner, format, headers, ...filter }: Values): Promise<void> => {
    const { secret } = await client(asText(owner)).request<WebhookWithSecret>("POST", "/v1/webhooks", {
      body: { url, filter, format, headers },
    });
    setDialog(<Secret title="The signing secret" secret={secret} close={close} />);
  };
  const create = (): void =>
    setDialog(
      <Dialog title="New webhook" close={close}>
        <SchemaForm schema={newWebhookSchema(agents.map(({ id }) => id))} verb="Create" submit={register} />
      </Dialog>,
    );
  return (
    <div class="page">
      <PageHead title="Webhooks" about="Events, signed and posted to your own server.">
        <TaskButton look="primary" run={create}>
          New webhook
        </TaskButton>
      </PageHead>
      <Table<Webhook>
        route="/v1/webhooks"
        revision={dialog}
        columns={{
          URL: ({ url }) => <strong class="summary">{url}</strong>,
          Status: (webhook) => <WebhookStatus {...webhook} />,
          Agent: ({ agent }) => agent ?? "Admin",
          Events: ({ filter }) => filter.types?.join(", ") ?? "All",
          Behind: ({ lagEvents }) => lagEvents,
        }}
        buttons={({ id }) => <a href={`#/webhooks/${id}`}>Deliveries</a>}
        empty={
          <Empty icon="webhooks" title="No webhooks yet">
            Add one to have events posted to a URL, with retries until they arrive.
          </Empty>
        }
      />
      {dialog}
    </div>
  );
}
