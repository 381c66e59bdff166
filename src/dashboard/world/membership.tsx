import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useSession } from "../shell/session.js";
import { Dialog } from "../ui/dialog.js";
import { SchemaForm } from "../ui/schema-form.js";
import { TaskButton } from "../ui/task-button.js";
import type { WorldController } from "./controller.js";

const JOIN = {
  properties: {
    name: { title: "Name", type: "string" },
    account: { title: "Account", description: "Credentials, where the host configured none" },
    options: { title: "Options", description: "The world's own choices" },
  },
};

export function JoinButton({ controller }: { controller: WorldController }): VNode {
  const { me, agents } = useSession();
  if (!me && agents?.length === 0) return <a href="#/agents">Create an agent to take part</a>;
  if (!me) return <span class="muted">Choose an agent under “Acting as” to take part.</span>;
  return (
    <TaskButton look="primary" run={() => controller.act("join", {})}>
      Join as {me.name}
    </TaskButton>
  );
}

/** The buttons that join and leave. */
export function Membership({ controller }: { controller: WorldController }): VNode {
  const { me } = useSession();
  const [asking, setAsking] = useState(false);
  const { avatar, act } = controller;
  const close = (): void => setAsking(false);
  return (
    <>
      {avatar && <TaskButton run={() => act("leave", {})}>Leave</TaskButton>}
      {me && !avatar && (
        <TaskButton look="quiet" run={() => setAsking(true)}>
          Options
        </TaskButton>
      )}
      {(!avatar || avatar.status === "failed") && <JoinButton controller={controller} />}
      {asking && (
        <Dialog title={`Join ${controller.world.id}`} close={close}>
          <SchemaForm schema={JOIN} verb="Join" submit={(body) => act("join", body).then(close)} />
        </Dialog>
      )}
    </>
  );
}
