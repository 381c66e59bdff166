import type { VNode } from "preact";
import { Icon } from "../ui/icon.js";
import { Choice, IconButton } from "../ui/parts.js";
import { useSession } from "./session.js";
import { toggleTheme } from "./theme.js";

const PAGES = [
  ["agents", "Agents"],
  ["webhooks", "Webhooks"],
  ["actions", "Actions"],
] as const;

interface SidebarProps {
  page: string;
  id: string | undefined;
  signOut(): void;
}

export function Sidebar({ page, id, signOut }: SidebarProps): VNode {
  const { worlds, agents, me, actAs } = useSession();
  const current = (here: boolean): "page" | undefined => (here ? "page" : undefined);
  return (
    <header class="sidebar">
      <div class="brand">
        <img src="dashboard/icon.svg" alt="" width={26} height={26} />
        <span>Worldgate</span>
      </div>
      <nav aria-label="Main">
        <h2>Worlds</h2>
        {worlds.map((world) => (
          <a
            key={world.id}
            href={`#/worlds/${world.id}`}
            title={world.reason}
            aria-current={current(page === "worlds" && id === world.id)}
          >
            <span class="dot" data-status={world.status} role="img" aria-label={world.status} />
            <span class="clip">{world.id}</span>
            <small class="clip">{world.status === "online" ? world.adapter : world.status}</small>
          </a>
        ))}
        <h2>Gateway</h2>
        {PAGES.filter(([name]) => agents || name !== "agents").map(([name, title]) => (
          <a key={name} href={`#/${name}`} aria-current={current(page === name)}>
            <Icon name={name} />
            {title}
          </a>
        ))}
      </nav>
      <div class="account">
        <div class="acting">
          <small>Acting as</small>
          {agents ? (
            <Choice
              label="Acting as"
              value={me?.id ?? ""}
              none="Nobody"
              options={agents.map((agent) => agent.id)}
              onChange={actAs}
            />
          ) : (
            <strong class="clip">{me?.name}</strong>
          )}
        </div>
        <IconButton icon="theme" label="Switch between light and dark" onClick={toggleTheme} />
        <IconButton icon="exit" label="Sign out" onClick={signOut} />
      </div>
    </header>
  );
}
