import type { VNode } from "preact";
import type { Entity } from "../../model/entity.js";
import type { Speech } from "../../model/event.js";
import { Empty } from "../ui/parts.js";
import { shorten } from "./appearance.js";
import type { WorldController } from "./controller.js";
import { EntityButton } from "./portrait.js";

const MAX_ROOMS = 60;
const MAX_MEMBERS = 12;
const MAX_QUOTED = 120;

interface RoomProps {
  controller: WorldController;
  title: string;
  sign: string;
  members: Entity[];
  here: boolean;
  /** The last thing said there. */
  latest?: Speech | undefined;
  enter(): void;
}

/** A room or a place, with who is in it. */
export function Room({ controller, title, sign, members, here, latest, enter }: RoomProps): VNode {
  return (
    <section class="room" aria-label={title} data-here={here}>
      <div class="spread">
        <span class="sign" aria-hidden="true">
          {sign}
        </span>
        <h2 class="clip grow" title={title}>
          {title}
        </h2>
        {here && <span class="badge accent">Here</span>}
        {!here && !controller.obstacle("move") && (
          <button type="button" aria-label={`Go to ${title}`} onClick={enter}>
            Go
          </button>
        )}
      </div>
      {members.slice(0, MAX_MEMBERS).map((member) => (
        <EntityButton key={member.id} entity={member} controller={controller} note={member.kind} />
      ))}
      {members.length > MAX_MEMBERS && (
        <small>and {(members.length - MAX_MEMBERS).toLocaleString()} more</small>
      )}
      {members.length === 0 && <small>Nobody in sight</small>}
      {latest && (
        <p class="latest">
          <bdi>{shorten(latest.speaker.name)}</bdi> {shorten(latest.plain ?? latest.text, MAX_QUOTED)}
        </p>
      )}
    </section>
  );
}

export function Rooms({ controller }: { controller: WorldController }): VNode {
  const { areas, entities, transcript } = controller.mirror;
  const here = controller.self?.position?.area;
  const names = new Map(areas.map(({ id, name }) => [id, name]));
  const rooms = new Map<string, Entity[]>(areas.map(({ id }) => [id, []]));
  for (const entity of entities.values()) {
    for (const area of new Set([entity.position?.area, ...(entity.areas ?? [])])) {
      if (area === undefined) continue;
      if (!rooms.has(area)) rooms.set(area, []);
      rooms.get(area)?.push(entity);
    }
  }
  if (rooms.size === 0) return <Empty icon="globe" title="No rooms in sight" />;
  const shown = [...rooms].filter(([id], index) => index < MAX_ROOMS || id === here);
  return (
    <div class="rooms scroll">
      {shown.map(([area, members]) => (
        <Room
          key={area}
          controller={controller}
          title={names.get(area) || area}
          sign="#"
          members={members}
          here={area === here}
          latest={transcript.lines.findLast((line) => line.area === area && !line.direct)}
          enter={() => controller.go({ area })}
        />
      ))}
      {rooms.size > shown.length && (
        <small>and {(rooms.size - shown.length).toLocaleString()} more rooms</small>
      )}
    </div>
  );
}
