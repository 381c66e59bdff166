import { type Cell, type NewEntity, timestamp } from "./wire.js";
import type { World } from "./world.js";

/** The north-west corner of the world: a library and a meeting room, each with a door to the south. */
const FLOOR_PLAN = [
  "                                  ",
  "  ########              #######   ",
  "  #D D L #              #   Z #   ",
  "  #      #              #     #   ",
  "  #C    P#              #    A#   ",
  "  ###  ###              ##  ###   ",
];

/** Fixed ids keep the furniture the same across restarts. The residents have the ids below these. */
const FIRST_ID = 100;

const WELCOME =
  "Welcome to a simulated RC Together. The library is to the north-west and the meeting room to the " +
  "north-east. Say something and a scripted resident will answer.";

function blockFor(symbol: string, pos: Cell, audioRoomId: number): NewEntity | undefined {
  const gray = { pos, color: "gray" };
  switch (symbol) {
    case "#":
      return { type: "Wall", ...gray, wall_text: null };
    case "D":
      return {
        type: "Desk",
        pos,
        color: "light-orange",
        emoji: null,
        status: null,
        expires_at: null,
        profile_url: null,
      };
    case "L":
      return { type: "Link", ...gray, url: "https://example.com/reading-list" };
    case "C":
      return { type: "RC::Calendar", ...gray, updated_at: timestamp(), zoom_user: null, calendar_data: [] };
    case "P":
      return { type: "PhotoBlock", ...gray, photo_attached: false };
    case "Z":
      return {
        type: "ZoomLink",
        pos,
        color: "blue",
        participant_count: 1,
        zoom_user: { id: 1, display_name: "Meeting room" },
      };
    case "A":
      return {
        type: "AudioBlock",
        ...gray,
        name: "Meeting room",
        audio_room_id: audioRoomId,
        mute_on_entry: false,
      };
    default:
      return undefined;
  }
}

/** Places one of every entity type but Avatar, leaving the centre open and skipping what does not fit. */
export function furnish(world: World): void {
  const audioRoomId = FIRST_ID;
  const furniture: NewEntity[] = [
    {
      type: "AudioRoom",
      pos: { x: 25, y: 2 },
      width: 5,
      height: 3,
      expires_at: null,
      mute_on_entry: false,
      has_audio_block: true,
    },
    {
      type: "Note",
      pos: { x: Math.floor(world.cols / 2), y: Math.floor(world.rows / 2) - 4 },
      color: "gray",
      note_text: WELCOME,
      note_updated_at: timestamp(),
    },
    {
      type: "UnknownAvatar",
      pos: { x: 28, y: 3 },
      person_name: "Caller (simulated)",
      image_path: null,
      zoom_user_display_name: "Meeting room",
    },
    {
      type: "Bot",
      pos: { x: 7, y: 3 },
      name: "Cat (simulated)",
      display_name: "Cat (simulated) (bot)",
      emoji: "🐈",
      direction: "left",
      can_be_mentioned: false,
      app: { id: 1, name: "Another simulated app" },
      message: null,
    },
    ...FLOOR_PLAN.flatMap((row, y) =>
      [...row].flatMap((symbol, x) => blockFor(symbol, { x, y }, audioRoomId) ?? []),
    ),
  ];
  for (const [index, entity] of furniture.entries()) {
    if (world.contains(entity.pos)) world.add(entity, FIRST_ID + index);
  }
}
