import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { World } from "../../model/world.js";
import { PageHead, Problem, Status } from "../ui/parts.js";
import { BodyCard } from "./body.js";
import { CommandsPanel } from "./commands.js";
import { useWorldController, type WorldController } from "./controller.js";
import { EntitiesPanel } from "./entities.js";
import { Membership } from "./membership.js";
import { SpeechPanel } from "./speech.js";
import { Stage } from "./stage.js";

const PANELS = { Speech: SpeechPanel, Entities: EntitiesPanel, Commands: CommandsPanel };

function Panels({ controller }: { controller: WorldController }): VNode {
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
        // The speech panel is hidden rather than removed, so that a draft survives switching panels.
        <section key={title} aria-label={title} hidden={title !== open}>
          {(title === open || title === "Speech") && <Panel controller={controller} />}
        </section>
      ))}
    </aside>
  );
}

function troubleOf({ world, avatar, mirror }: WorldController): string | undefined {
  if (world.status !== "online") return world.reason;
  if (avatar && avatar.status !== "online")
    return `${avatar.name} is ${avatar.status}. ${avatar.reason ?? ""}`;
  return mirror.loaded ? mirror.error?.message : undefined;
}

export function WorldPage({ world }: { world: World }): VNode {
  const controller = useWorldController(world);
  const message = troubleOf(controller);
  const { size } = controller.mirror.entities;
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
        <Membership controller={controller} />
      </PageHead>
      <Problem error={message ? { message } : undefined} />
      <div class="world-body">
        <Stage controller={controller} />
        <div class="side">
          {controller.avatar && <BodyCard controller={controller} />}
          <Panels controller={controller} />
        </div>
      </div>
    </div>
  );
}
