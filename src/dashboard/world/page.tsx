import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { World } from "../../model/world.js";
import { PageHead, Problem, Status } from "../ui/parts.js";
import { BodyCard } from "./body.js";
import { CommandsPanel } from "./commands.js";
import { EntitiesPanel } from "./entities.js";
import { Membership } from "./membership.js";
import { SpeechPanel } from "./speech.js";
import { Stage } from "./stage.js";
import { useVisit, type Visit } from "./visit.js";

const PANELS = { Speech: SpeechPanel, Entities: EntitiesPanel, Commands: CommandsPanel };

function Panels({ visit }: { visit: Visit }): VNode {
  const [open, setOpen] = useState("Speech");
  return (
    <aside class="panel card">
      <div class="tabs">
        {Object.keys(PANELS).map((title) => (
          <button key={title} type="button" aria-pressed={title === open} onClick={() => setOpen(title)}>
            {title}
          </button>
        ))}
      </div>
      {Object.entries(PANELS).map(([title, Panel]) => (
        // Speech stays in the page, so that a draft outlasts a look at another panel.
        <section key={title} aria-label={title} hidden={title !== open}>
          {(title === open || title === "Speech") && <Panel visit={visit} />}
        </section>
      ))}
    </aside>
  );
}

function troubleOf({ world, avatar, mirror }: Visit): string | undefined {
  if (world.status !== "online") return world.reason;
  if (avatar && avatar.status !== "online")
    return `${avatar.name} is ${avatar.status}. ${avatar.reason ?? ""}`;
  return mirror.loaded ? mirror.error?.message : undefined;
}

export function WorldPage({ world }: { world: World }): VNode {
  const visit = useVisit(world);
  const message = troubleOf(visit);
  const { size } = visit.mirror.entities;
  const about = (
    <>
      <Status status={world.status} />
      {world.simulated && <span class="badge">simulated</span>}
      <span>
        {world.adapter} · {size.toLocaleString()} {size === 1 ? "entity" : "entities"}
      </span>
    </>
  );
  return (
    <div class="world">
      <PageHead title={world.id} about={about}>
        <Membership visit={visit} />
      </PageHead>
      <Problem error={message ? { message } : undefined} />
      <div class="world-body">
        <Stage visit={visit} />
        <div class="side">
          {visit.avatar && <BodyCard visit={visit} />}
          <Panels visit={visit} />
        </div>
      </div>
    </div>
  );
}
