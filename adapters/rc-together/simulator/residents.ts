import { cameOverABridge, ReplyBudget, type Resident, residentReply } from "../../simulation/residents.js";
import { avatarOf } from "./people.js";
import { type Cell, type Direction, distance, nameOf, neighbour, timestamp } from "./wire.js";
import type { Speech, World } from "./world.js";

const REPLY_DELAY_MS = 300;
const MAX_PENDING_REPLIES = 1000;
const STEP_INTERVAL_MS = 5000;
/** Well inside the 140 seconds after which an avatar counts as gone. */
const PRESENCE_INTERVAL_MS = 30_000;

export const GREETER_ID = 1;
const WANDERER_ID = 3;

interface PlacedResident extends Resident {
  id: number;
  fromCentre: Cell;
}

const CAST: PlacedResident[] = [
  {
    id: GREETER_ID,
    name: "Greeter (simulated)",
    fromCentre: { x: 2, y: -1 },
    tip: "The note just north of the centre says what is where.",
  },
  {
    id: 2,
    name: "Librarian (simulated)",
    fromCentre: { x: -4, y: -2 },
    tip: "The library, to the north-west, has free desks.",
  },
  {
    id: WANDERER_ID,
    name: "Wanderer (simulated)",
    fromCentre: { x: -1, y: 3 },
    tip: "There is plenty of room to build in the south.",
  },
];

const STROLL: Direction[] = ["right", "right", "down", "down", "left", "left", "up", "up"];

/** Scripted people who stay present and answer bots. They never speak first. */
export class Residents {
  readonly #world: World;
  readonly #budget = new ReplyBudget();
  readonly #pendingReplies = new Set<NodeJS.Timeout>();
  readonly #routines: NodeJS.Timeout[];
  readonly #listener = (speech: Speech): void => this.#hear(speech);
  #steps = 0;

  constructor(world: World) {
    this.#world = world;
    for (const { id, name, fromCentre } of CAST) {
      const x = Math.floor(world.cols / 2) + fromCentre.x;
      const y = Math.floor(world.rows / 2) + fromCentre.y;
      if (world.contains({ x, y })) world.add(avatarOf({ name, x, y }), id);
    }
    world.on("posted", this.#listener);
    this.#routines = [
      setInterval(() => this.#refreshPresence(), PRESENCE_INTERVAL_MS),
      setInterval(() => this.#wander(), STEP_INTERVAL_MS),
    ];
  }

  stop(): void {
    this.#world.off("posted", this.#listener);
    for (const timer of [...this.#routines, ...this.#pendingReplies]) clearTimeout(timer);
  }

  #present(): PlacedResident[] {
    return CAST.filter(({ id }) => this.#world.find(id));
  }

  #hear({ senderId, text, mentionedIds }: Speech): void {
    if (cameOverABridge(text)) return;
    const bot = this.#world.get(senderId);
    const away = ({ id }: PlacedResident): number => distance(this.#world.get(id).pos, bot.pos);
    const nearestFirst = this.#present().sort((a, b) => away(a) - away(b));
    const resident = nearestFirst.find(({ id }) => mentionedIds.includes(id)) ?? nearestFirst[0];
    if (!resident || this.#pendingReplies.size >= MAX_PENDING_REPLIES || !this.#budget.take(senderId)) return;

    const answer = `@**${nameOf(bot)}** ${residentReply(resident, text.replace(/@\*\*[^*]+\*\*/g, ""))}`;
    const timer = setTimeout(() => {
      this.#pendingReplies.delete(timer);
      if (this.#world.find(resident.id)) this.#world.say(resident.id, answer);
    }, REPLY_DELAY_MS);
    this.#pendingReplies.add(timer);
  }

  #refreshPresence(): void {
    const now = timestamp();
    for (const { id } of this.#present()) this.#world.update(id, { last_present_at: now, last_seen_at: now });
  }

  /** Waits at an obstacle instead of skipping the step, so the stroll never drifts from its loop. */
  #wander(): void {
    const wanderer = this.#world.find(WANDERER_ID);
    const direction = STROLL[this.#steps % STROLL.length];
    if (!wanderer || !direction) return;
    const pos = neighbour(wanderer.pos, direction);
    if (!this.#world.contains(pos) || this.#world.isBlocked(pos)) return;
    this.#steps += 1;
    this.#world.update(WANDERER_ID, { pos, direction });
  }
}
