import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Choice } from "../ui/parts.js";
import type { WorldController } from "../world/controller.js";
import { GridScene } from "./grid-scene.js";
import { MapCanvas } from "./map-canvas.js";
import { Legend, useTerrain } from "./terrain.js";

const MAX_LAYERS = 500;

export function GridMap({ controller }: { controller: WorldController }): VNode {
  const { mirror, self } = controller;
  const here = self?.position?.area;
  const [picked, pick] = useState(here);
  useEffect(() => pick(here), [here]);

  const crowds = new Map(mirror.areas.map(({ id }) => [id, 0]));
  for (const { position } of mirror.entities.values()) {
    if (position) crowds.set(position.area, (crowds.get(position.area) ?? 0) + 1);
  }
  const busiest = [...crowds].sort(([, a], [, b]) => b - a)[0]?.[0] ?? "";
  const layer = picked !== undefined && crowds.has(picked) ? picked : busiest;
  // The first choice stays, so that the map does not switch layers as a crowd moves.
  useEffect(() => pick((now) => now ?? layer), [layer]);

  const terrain = useTerrain(controller, layer);
  const layers = [...crowds.keys()].filter((id, index) => index < MAX_LAYERS || id === layer);
  const hint = controller.obstacle("move") ? "Drag to pan, scroll to zoom" : "Click a cell to go there";
  return (
    <>
      {layers.length > 1 && (
        <div class="map-choices">
          <Choice label="Layer" options={layers} value={layer} onChange={pick} />
        </div>
      )}
      <MapCanvas
        key={layer}
        scene={new GridScene(controller, layer, terrain)}
        mirror={mirror}
        hint={hint}
        hasTerrain={terrain !== undefined}
      />
      {terrain && <Legend terrain={terrain} />}
    </>
  );
}
