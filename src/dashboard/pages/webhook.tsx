import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Delivery, ReplayInput, Webhook } from "../../model/webhook.js";
import { path } from "../api.js";
import { useSession } from "../shell/session.js";
import { Confirm, Dialog } from "../ui/dialog.js";
import { useLoad } from "../ui/load.js";
import { Empty, Json, PageHead, Problem, Status, Time } from "../ui/parts.js";
import { SchemaForm } from "../ui/schema-form.js";
import { Table } from "../ui/table.js";
import { TaskButton } from "../ui/task-button.js";
import { HEADERS_FIELD, WebhookStatus } from "./webhooks.js";

const HEADERS_FORM = { required: ["headers"], properties: { headers: HEADERS_FIELD } };

const answerOf = ({ error, status }: Delivery): string => error ?? `HTTP ${status}`;
/** A test is not in the log, so it cannot be replayed. */
const isTest = ({ event }: Delivery): boolean => event.startsWith("ping");

export function WebhookPage({ id }: { id: string }): VNode {
  const { client, notify } = useSession();
  const route = path`/v1/webhooks/${id}`;
  const [dialog, setDialog] = useState<VNode>();
  const close = (): void => setDialog(undefined);
  const {
    value: webhook,
    error,
    reload,
  } = useLoad((signal) => client().request<Webhook>("GET", route, { signal }), []);
  if (!webhook) return <div class="page">{error ? <Problem error={error} /> : "Loading…"}</div>;

  const send = <T,>(method: string, suffix: string, body: unknown): Promise<T> =>
    client()
      .request<T>(method, route + suffix, { body })
      .finally(reload);
  const test = async (): Promise<void> => {
    const delivery = await send<Delivery>("POST", "/test", {});
    if (delivery.outcome === "failed") notify(`The test failed: ${answerOf(delivery)}`, "bad");
    else notify(`The test arrived in ${Math.round(delivery.durationMs)} ms.`);
  };
  const replay = async (what: ReplayInput): Promise<void> => {
    await send("POST", "/replay", what);
    notify(webhook.enabled ? "Sending again." : "It will be sent again once the webhook is enabled.");
  };
  const remove = async (): Promise<void> => {
    await client().request("DELETE", route);
    location.hash = "#/webhooks";
  };
  const askToRemove = (): void =>
    setDialog(
      <Confirm title="Delete this webhook?" verb="Delete" close={close} run={remove}>
        Events that it is still owed are dropped.
      </Confirm>,
    );
  const replaceHeaders = (): void =>
    setDialog(
      <Dialog title="Replace all extra headers" close={close}>
        <SchemaForm
          schema={HEADERS_FORM}
          verb="Save"
          submit={(changes) => send("PATCH", "", changes).then(close)}
        />
      </Dialog>,
    );
  const inspect = (delivery: Delivery): void =>
    setDialog(
      <Dialog title="Delivery" close={close}>
        <Json value={delivery} />
      </Dialog>,
    );
  const figures = {
    "Events behind": webhook.lagEvents,
    "Awaiting a retry": webhook.pendingRetries,
    "Given up": webhook.givenUp,
  };
  return (
    <div class="page">
      <PageHead
        title={webhook.url}
        about={
          <>
            <WebhookStatus {...webhook} />
            {webhook.reason ??
              (Object.keys(webhook.filter).length > 0 ? (
                <code>{JSON.stringify(webhook.filter)}</code>
              ) : (
                "Every event"
              ))}
            {webhook.format && <span>Format: {webhook.format}</span>}
            {webhook.headerNames && <span>Headers: {webhook.headerNames.join(", ")}</span>}
          </>
        }
      >
        <TaskButton run={test}>Send a test</TaskButton>
        <TaskButton run={() => replay({ failed: true })}>Replay failures</TaskButton>
        <TaskButton run={() => send("PATCH", "", { enabled: !webhook.enabled })}>
          {webhook.enabled ? "Disable" : "Enable"}
        </TaskButton>
        <TaskButton run={replaceHeaders}>Set headers</TaskButton>
        <TaskButton run={askToRemove}>Delete</TaskButton>
      </PageHead>
      <dl class="figures">
        {Object.entries(figures).map(([title, figure]) => (
          <div key={title} class="card">
            <dt>{title}</dt>
            <dd>{figure.toLocaleString()}</dd>
          </div>
        ))}
      </dl>
      <Table<Delivery>
        route={`${route}/deliveries`}
        revision={webhook}
        columns={{
          Outcome: ({ outcome }) => <Status status={outcome} />,
          Event: ({ event }) => <code>{event}</code>,
          Attempt: ({ attempt }) => attempt,
          Answer: (delivery) => <span class="summary">{answerOf(delivery)}</span>,
          Took: ({ durationMs }) => `${Math.round(durationMs)} ms`,
          Ended: ({ timestamp }) => <Time at={timestamp} />,
        }}
        buttons={(delivery) => (
          <>
            {!isTest(delivery) && (
              <TaskButton look="quiet" run={() => replay({ event: delivery.event })}>
                Replay
              </TaskButton>
            )}
            <TaskButton look="quiet" run={() => inspect(delivery)}>
              Inspect
            </TaskButton>
          </>
        )}
        empty={
          <Empty icon="webhooks" title="No deliveries yet">
            Send a test, or wait for an event that passes the filter.
          </Empty>
        }
      />
      {dialog}
    </div>
  );
}
