import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { IconButton } from "../ui/parts.js";
import type { Mirror } from "../world/mirror.js";
import { type Scene, Viewport, ZOOM_STEP } from "./viewport.js";

const KEYS = "Arrows move the cursor, Enter goes there, Space inspects, plus and minus zoom.";

interface MapCanvasProps {
  scene: Scene;
  mirror: Mirror;
  hint: string;
  /** Whether the scene has terrain, which loads late and may widen the scene. */
  hasTerrain?: boolean;
}

/** Give it a new `key` to frame a different scene. */
export function MapCanvas({ scene, mirror, hint, hasTerrain }: MapCanvasProps): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const viewport = useRef<Viewport>(null);
  const [pointed, setPointed] = useState("");
  useLayoutEffect(() => {
    if (!canvas.current) return;
    viewport.current ??= new Viewport(canvas.current, scene, setPointed);
    viewport.current.scene = scene;
    viewport.current.redraw();
  });
  useLayoutEffect(() => viewport.current?.start(), []);
  useEffect(() => mirror.subscribe(() => viewport.current?.redraw()), [mirror]);

  const { x, y } = scene.selfPosition() ?? {};
  const present = x !== undefined;
  useEffect(() => {
    if (present) viewport.current?.showOpening();
  }, [present]);
  useEffect(() => {
    if (hasTerrain) viewport.current?.reframe();
  }, [hasTerrain]);
  useEffect(() => {
    if (x !== undefined && y !== undefined) viewport.current?.reveal({ x, y });
  }, [x, y]);

  return (
    <div class="map">
      {/* biome-ignore lint/a11y/noInteractiveElementToNoninteractiveRole: screen readers must pass the arrows on */}
      <canvas ref={canvas} tabIndex={0} role="application" aria-label={`Map. ${KEYS}`} />
      <output class="map-hint float clip" aria-label="Cursor">
        {pointed || hint}
      </output>
      <div class="map-tools float">
        <IconButton icon="plus" label="Zoom in" onClick={() => viewport.current?.zoom(ZOOM_STEP)} />
        <IconButton icon="minus" label="Zoom out" onClick={() => viewport.current?.zoom(1 / ZOOM_STEP)} />
        <IconButton icon="fit" label="Show everything" onClick={() => viewport.current?.showAll()} />
        {present && (
          <IconButton icon="locate" label="Find me" onClick={() => viewport.current?.showOpening()} />
        )}
      </div>
    </div>
  );
}
