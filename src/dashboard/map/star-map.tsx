import type { VNode } from "preact";
import { appearanceOf, nameOf } from "../world/appearance.js";
import type { WorldController } from "../world/controller.js";
import { Room } from "../world/rooms.js";
import { MapCanvas } from "./map-canvas.js";
import { StarScene } from "./star-scene.js";

const MAX_PLACES = 40;

/** The galaxy, and under it the places of the system that the avatar is in. */
export function StarMap({ controller }: { controller: WorldController }): VNode {
  const { mirror, self } = controller;
  const near = [...mirror.entities.values()].filter(
    ({ position }) => !self || position?.area === self.position?.area,
  );
  const places = near.filter(({ kind }) => kind === "place").slice(0, MAX_PLACES);
  const hint = controller.obstacle("move") ?? "Click a system to travel there";
  return (
    <>
      {mirror.areas.length > 0 && <MapCanvas scene={new StarScene(controller)} mirror={mirror} hint={hint} />}
      {places.length > 0 && (
        <div class="rooms places scroll">
          {places.map((place) => (
            <Room
              key={place.id}
              controller={controller}
              title={nameOf(place)}
              sign={appearanceOf(place).glyph || "◇"}
              members={near.filter((entity) => entity !== place && entity.position?.place === place.id)}
              here={self?.position?.place === place.id}
              enter={() => controller.go({ entity: place.id })}
            />
          ))}
        </div>
      )}
    </>
  );
}
