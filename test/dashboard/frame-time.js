// Measures the map with 10,000 entities. After `npm run build`: node test/dashboard/frame-time.js
import { defineAdapter, z } from "worldgate/adapter";
import { startTestGateway } from "worldgate/testing";
import { launchChromium } from "./chromium.js";

const ENTITIES = 10_000;
const PEOPLE = 2000;
const SIDE = 200;
const FRAMES = 300;

const entity = (n, step = 0) => ({
  id: `e${n}`,
  ...(n < PEOPLE ? { kind: "person", type: "user", name: `Person ${n}` } : { kind: "object", type: "wall" }),
  position: { area: "main", x: (n * 37 + step) % SIDE, y: Math.floor(n * 61.803) % SIDE },
});

let walking;
const adapter = defineAdapter({
  name: "crowd",
  settings: z.strictObject({}),
  create({ view }) {
    view.setAreas([{ id: "main", width: SIDE, height: SIDE }]);
    view.snapshot(Array.from({ length: ENTITIES }, (_, n) => entity(n)));
    let moves = 0;
    // 500 moves a second.
    walking = setInterval(() => {
      for (const end = moves + 50; moves < end; moves++)
        view.put(entity(moves % PEOPLE, Math.ceil(moves / PEOPLE)));
    }, 100);
    return { join: async (avatar) => avatar };
  },
});

/** Runs in the page: zooms a little on every frame, so that each one is drawn anew. */
async function measure(frames) {
  const canvas = document.querySelector("canvas");
  const { left, top, width, height } = canvas.getBoundingClientRect();
  const middle = { clientX: left + width / 2, clientY: top + height / 2 };
  const nextFrame = window.requestAnimationFrame;
  const [draws, gaps] = [[], []];
  window.requestAnimationFrame = (draw) =>
    nextFrame((time) => {
      const start = performance.now();
      draw(time);
      // Preact also waits for frames, with a named function.
      if (!draw.name) draws.push(performance.now() - start);
    });
  for (let frame = 0, last = await new Promise(nextFrame); frame < frames; frame++) {
    canvas.dispatchEvent(new WheelEvent("wheel", { ...middle, deltaY: frame % 20 < 10 ? -2 : 2 }));
    const now = await new Promise(nextFrame);
    gaps.push(now - last);
    last = now;
  }
  window.requestAnimationFrame = nextFrame;
  const at = (times, share) =>
    Number(times.sort((a, b) => a - b)[Math.floor(times.length * share)].toFixed(1));
  return {
    "draw p50": at(draws, 0.5),
    "draw p95": at(draws, 0.95),
    "frame p50": at(gaps, 0.5),
    "frame p95": at(gaps, 0.95),
  };
}

const gateway = await startTestGateway({
  adapters: [adapter],
  config: { worlds: { w: { adapter: "crowd" } } },
});
const browser = await launchChromium();
try {
  const page = await browser.newPage({ viewport: { width: 1360, height: 800 } });
  await page.goto(`${gateway.url}/#key=${gateway.admin.key}`);
  await page.getByLabel("Show everything").click();
  const whole = await page.evaluate(measure, FRAMES);
  for (let step = 0; step < 6; step++) await page.getByLabel("Zoom in").click();
  console.table({ "all in view (ms)": whole, "zoomed in (ms)": await page.evaluate(measure, FRAMES) });
} finally {
  clearInterval(walking);
  await browser.close();
  await gateway.close();
}
