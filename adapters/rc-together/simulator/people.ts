import { type NewEntity, timestamp } from "./wire.js";

export interface Person {
  name: string;
  x: number;
  y: number;
  /** Anything else overrides the wire field of that name. */
  [field: string]: unknown;
}

let lastUserId = 500;

/** The Avatar of someone who is present right now. */
export function avatarOf({ name, x, y, ...overrides }: Person): NewEntity {
  const now = timestamp();
  lastUserId += 1;
  return {
    type: "Avatar",
    pos: { x, y },
    person_name: name,
    user_id: lastUserId,
    direction: "down",
    message: null,
    image_path: null,
    flair: null,
    muted: false,
    updated_at: now,
    last_present_at: now,
    last_idle_at: null,
    last_seen_at: now,
    zoom_user_id: null,
    zoom_user_display_name: null,
    zoom_meeting_topic: null,
    rc_hub_visit_today: false,
    rc_hub_visit_notes: null,
    ...overrides,
  };
}
