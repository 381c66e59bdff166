import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { connect, hasCode } from "../api.js";
import { ActionsPage } from "../pages/actions.js";
import { AgentsPage } from "../pages/agents.js";
import { WebhookPage } from "../pages/webhook.js";
import { WebhooksPage } from "../pages/webhooks.js";
import { useLoad } from "../ui/load.js";
import { Empty, IconButton, Problem } from "../ui/parts.js";
import { WorldPage } from "../world/page.js";
import { Landing } from "./landing.js";
import { savedAgent, savedKey } from "./memory.js";
import { useRoute } from "./route.js";
import { loadOverview, type Overview, type Session, SessionContext, useSession } from "./session.js";
import { Sidebar } from "./sidebar.js";
import { SignIn } from "./sign-in.js";

const TOAST_MS = 8000;

function CurrentPage({ page, id }: { page: string; id: string | undefined }): VNode {
  const { worlds, me } = useSession();
  if (page === "agents") return <AgentsPage />;
  if (page === "actions") return <ActionsPage />;
  if (page === "webhooks") return id ? <WebhookPage key={id} id={id} /> : <WebhooksPage />;
  if (page === "worlds" && !id && worlds.length > 0) return <Landing />;
  const world = worlds.find((candidate) => candidate.id === id);
  if (world) return <WorldPage key={`${id} ${me?.id ?? ""}`} world={world} />;
  return worlds.length > 0 ? (
    <Empty icon="globe" title="No such world">
      Choose one from the list.
    </Empty>
  ) : (
    <Empty icon="globe" title="No worlds yet">
      Worlds are listed in <code>worldgate.yaml</code>. An agent sees only those that it may enter.
    </Empty>
  );
}

interface SignedInProps {
  apiKey: string;
  route: string[];
  signOut(reason?: string): void;
}

function SignedIn({ apiKey, route, signOut }: SignedInProps): VNode {
  const [chosen, setChosen] = useState(savedAgent.get());
  const [toast, setToast] = useState<{ text: string; tone: string | undefined }>();
  const knownAgent = useRef(false);
  const main = useRef<HTMLElement>(null);
  const { value, error, reload } = useLoad<Overview>(
    (signal, previous) => loadOverview(apiKey, chosen, knownAgent.current, signal, previous),
    [chosen],
  );
  knownAgent.current = value !== undefined && !value.agents;

  useEffect(() => {
    // A key that cannot even be sent is a TypeError.
    if (hasCode(error, "unauthorized") || error instanceof TypeError) signOut(error?.message);
  }, [error, signOut]);
  useEffect(() => {
    const timer = toast && setTimeout(() => setToast(undefined), TOAST_MS);
    return () => clearTimeout(timer);
  }, [toast]);

  if (!value) {
    return (
      <Empty icon="globe" title="Connecting…">
        <Problem error={error} />
      </Empty>
    );
  }
  const session: Session = {
    ...value,
    client: (agent) => connect(apiKey, agent),
    actAs(agent) {
      savedAgent.set(agent);
      setChosen(agent);
    },
    refresh: reload,
    notify: (text, tone) => setToast({ text, tone }),
  };
  const page = route[0] || "worlds";
  const id = route[1];
  return (
    <SessionContext.Provider value={session}>
      <div class="shell">
        <button type="button" class="skip" onClick={() => main.current?.focus()}>
          Skip to content
        </button>
        <Sidebar page={page} id={id} signOut={() => signOut()} />
        <main ref={main} tabIndex={-1}>
          <Problem error={error} />
          <CurrentPage page={page} id={id} />
        </main>
      </div>
      <div class="toasts" role="status">
        {toast && (
          <div class="toast" data-tone={toast.tone}>
            <span>{toast.text}</span>
            <IconButton icon="close" label="Dismiss" onClick={() => setToast(undefined)} />
          </div>
        )}
      </div>
    </SessionContext.Provider>
  );
}

export function App(): VNode {
  const route = useRoute();
  const [{ reason }, setOutcome] = useState<{ reason?: string }>({});
  const key = savedKey.get();
  const changeKey = (next: string | undefined, why?: string): void => {
    savedKey.set(next);
    savedAgent.set(undefined);
    setOutcome({ reason: why });
  };
  if (!key) return <SignIn reason={reason} signIn={changeKey} />;
  return <SignedIn key={key} apiKey={key} route={route} signOut={(why) => changeKey(undefined, why)} />;
}
