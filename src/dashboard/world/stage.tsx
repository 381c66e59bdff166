import type { VNode } from "preact";
import { GridMap } from "../map/grid-map.js";
import { StarMap } from "../map/star-map.js";
import { Empty } from "../ui/parts.js";
import type { WorldController } from "./controller.js";
import { Inspector } from "./inspector.js";
import { Journey } from "./journey.js";
import { JoinButton } from "./membership.js";
import { Rooms } from "./rooms.js";

/** Chooses the map or room list from the world's data, so that a new adapter needs no dashboard code. */
function componentFor({
  mirror: { areas, entities },
}: WorldController): (props: { controller: WorldController }) => VNode {
  if (areas.some(({ width }) => width !== undefined)) return GridMap;
  const all = [...entities.values()];
  if (areas.some(({ links }) => links) || all.some(({ position }) => position?.place !== undefined))
    return StarMap;
  // Some chat worlds give their members coordinates, but there the rooms matter more.
  if (all.some((entity) => entity.areas)) return Rooms;
  return all.some(({ position }) => position?.x !== undefined) ? GridMap : Rooms;
}

function Scenery({ controller }: { controller: WorldController }): VNode {
  const { mirror, avatar } = controller;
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
        <JoinButton controller={controller} />
      </Empty>
    );
  }
  const View = componentFor(controller);
  return <View controller={controller} />;
}

export function Stage({ controller }: { controller: WorldController }): VNode {
  const { avatar, selected } = controller;
  return (
    <section class="stage card" aria-label="World">
      <Scenery controller={controller} />
      {avatar && <Journey controller={controller} />}
      {selected && <Inspector key={selected.id} controller={controller} entity={selected} />}
    </section>
  );
}
