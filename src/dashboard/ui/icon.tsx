import type { VNode } from "preact";

const RING = "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0";

const PATHS = {
  actions: "M3 12h4l3-7l4 14l3-7h4",
  agents: "M8 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0M4 21c1-7 15-7 16 0",
  bell: "M5 17h14l-2-3v-4a5 5 0 0 0-10 0v4zM10 20h4",
  close: "M6 6l12 12M18 6L6 18",
  exit: "M10 4H5v16h5M10 12h10M16 8l4 4l-4 4",
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  globe: `${RING}M3 12h18M12 3c-5 5-5 13 0 18c5-5 5-13 0-18`,
  locate: "M6 12a6 6 0 1 0 12 0a6 6 0 1 0-12 0M12 2v4M12 18v4M2 12h4M18 12h4",
  minus: "M5 12h14",
  plus: "M5 12h14M12 5v14",
  search: "M4 10a6 6 0 1 0 12 0a6 6 0 1 0-12 0M15 15l5 5",
  send: "M12 19V5M6 11l6-6l6 6",
  speech: "M4 5h16v11h-9l-4 4v-4H4z",
  theme: `${RING}M12 3v18M12 9l5-4M12 14l8-6M12 19l9-7`,
  warning: `${RING}M12 7v6M12 16.5v.5`,
  webhooks: "M13 3L5 14h6l-1 7l9-11h-6z",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
