import type { VNode } from "preact";
import { GridMap } from "../map/grid-map.js";
import { StarMap } from "../map/star-map.js";
import { Empty } from "../ui/parts.js";
import { Inspector } from "./inspector.js";
import { Journey } from "./journey.js";
import { JoinButton } from "./membership.js";
import { Rooms } from "./rooms.js";
import type { Visit } from "./visit.js";

/** The view follows from the data, so that a new adapter gets a fitting one. */
function viewFor({ mirror: { areas, entities } }: Visit): (props: { visit: Visit }) => VNode {
  if (areas.some(({ width }) => width !== undefined)) return GridMap;
  const all = [...entities.values()];
  if (areas.some(({ links }) => links) || all.some(({ position }) => position?.place !== undefined))
    return StarMap;
  // Some chat worlds give their members coordinates, but there the rooms matter more.
  if (all.some((entity) => entity.areas)) return Rooms;
  return all.some(({ position }) => position?.x !== undefined) ? GridMap : Rooms;
}

function Scenery({ visit }: { visit: Visit }): VNode {
  const { mirror, avatar } = visit;
  if (!mirror.loaded) {
    return mirror.error ? (
      <Empty icon="warning" title="This world cannot be shown">
        {mirror.error.message}
      </Empty>
    ) : (
      <Empty icon="globe" title="Loading…" />
    );
  }
  if (!avatar && mirror.entities.size === 0) {
    return (
      <Empty icon="globe" title="Nothing to see from outside">
        <p>Many worlds show their places and people only to those who are in them.</p>
        <JoinButton visit={visit} />
      </Empty>
    );
  }
  const View = viewFor(visit);
  return <View visit={visit} />;
}

export function Stage({ visit }: { visit: Visit }): VNode {
  const { avatar, selected } = visit;
  return (
    <section class="stage card" aria-label="World">
      <Scenery visit={visit} />
      {avatar && <Journey visit={visit} />}
      {selected && <Inspector key={selected.id} visit={visit} entity={selected} />}
    </section>
  );
}
