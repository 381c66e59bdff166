import {
  type Area,
  type EntityInput,
  type EntityKind,
  type Position,
  type View,
  WorldgateError,
} from "worldgate/adapter";
import type { Dialect } from "./dialect.js";
import type { State } from "./frames.js";
import type { Members, Participant, Room, Spot } from "./wire.js";

const MAX_PARTICIPANTS = 100_000;
const MAX_SUGGESTED_ROOMS = 10;

export function kindOf(participant: Participant | undefined): EntityKind {
  return /agent|bot|claw/i.test(participant?.type ?? participant?.role ?? "") ? "bot" : "person";
}

/** Whether the participant has no socket, and hears only the mentions that its webhook receives. */
export function hearsOnlyMentions({ online, hasWebhook }: Participant): boolean {
  return online === false && hasWebhook === true;
}

/** Fills in each participant's rooms, whether the state lists membership by room or by participant. */
function withRooms(rooms: Pick<Room, "id" | "members">[], participants: Participant[]): Participant[] {
  if (!rooms.some(({ members }) => members) && !participants.some((one) => one.rooms)) return participants;
  const roomsOf = new Map(participants.map((one) => [one.id, [...(one.rooms ?? [])]]));
  for (const { id, members = [] } of rooms) for (const member of members) roomsOf.get(member)?.push(id);
  return participants.map((one) => ({ ...one, rooms: roomsOf.get(one.id) }));
}

/** The rooms and participants that one avatar knows of, kept in step with its view. */
export class Directory {
  me = "";
  /** The listed rooms by id, without DM rooms. */
  readonly rooms = new Map<string, Room>();
  /** All participants by id, including those who are offline. */
  readonly participants = new Map<string, Participant>();
  /** The rooms that the avatar listens to. The last is its current room. */
  joined: readonly string[] = [];
  private directRooms = new Set<string>();
  /** The ids that changed during a fetch of the state. The older reply must not overwrite them. */
  private touched: Set<string> | undefined;
  private readonly view: View;
  private readonly up: Area["up"];

  constructor(view: View, dialect: Dialect) {
    this.view = view;
    this.up = dialect.name === "go" ? "z" : undefined;
  }

  get current(): string | undefined {
    return this.joined.at(-1);
  }

  /** The room with this id or name; by default the one in which the avatar stands. */
  room(reference: string | undefined = this.current, field = "area"): Room {
    const room = reference === undefined ? undefined : this.findRoom(reference);
    if (room) return room;
    const known = [...this.rooms.values()].slice(0, MAX_SUGGESTED_ROOMS).map(({ id, name }) => name ?? id);
    const advice = known.length > 0 ? `Rooms: ${JSON.stringify(known)}.` : "Make one with create_room.";
    const problem =
      reference === undefined
        ? "You are in no room; move to one."
        : `No single room has the id or name ${JSON.stringify(reference)}.`;
    throw new WorldgateError("not_found", `${problem} ${advice}`, { field });
  }

  findRoom(reference: string): Room | undefined {
    const wanted = reference.replace(/^#/, "").toLowerCase();
    const named = [...this.rooms.values()].filter(({ name }) => name?.toLowerCase() === wanted);
    return this.rooms.get(reference) ?? (named.length === 1 ? named[0] : undefined);
  }

  /** Whether this is a listed room or one of the avatar's DM rooms. */
  knowsRoom(id: string): boolean {
    return this.rooms.has(id) || this.directRooms.has(id);
  }

  /** Fetches the state and applies it. Calls must not overlap. */
  async load(fetch: () => Promise<{ state: State | undefined; directRooms: string[] }>): Promise<void> {
    const touched = new Set<string>();
    this.touched = touched;
    try {
      const { state, directRooms } = await fetch();
      this.directRooms = new Set(directRooms);
      if (state) this.replace(state, touched);
      for (const id of directRooms) if (this.rooms.has(id)) this.removeRoom(id);
    } finally {
      this.touched = undefined;
    }
  }

  replace(state: State, except: ReadonlySet<string> = new Set()): void {
    const participants = withRooms(state.rooms, state.participants).map((one) => {
      const held = this.participants.get(one.id);
      const sent = one.id === this.me && !one.spot ? { spot: held?.spot, room: held?.room } : {};
      return { ...one, ...sent, rooms: one.rooms ?? held?.rooms };
    });
    const rooms = state.rooms.filter(({ id, direct }) => !direct && !this.directRooms.has(id));
    refill(this.rooms, rooms, except);
    refill(this.participants, participants, except);
    this.showAll();
  }

  setMembers(members: Members): void {
    const rooms = Object.entries(members).map(([id, ids]) => ({ id, members: ids }));
    const participants = [...this.participants.values()].map((one) => ({ ...one, rooms: [] }));
    for (const { id, rooms: now } of withRooms(rooms, participants)) {
      if (String(now) !== String(this.participants.get(id)?.rooms)) this.update(id, { rooms: now });
    }
  }

  setMembership(participant: Participant, room: string, joined: boolean): void {
    const held = this.participants.get(participant.id) ?? participant;
    const rooms = (held.rooms ?? []).filter((id) => id !== room);
    const stoodThere = !joined && held.room === room ? { room: undefined, spot: undefined } : {};
    this.update(held.id, { ...held, ...stoodThere, rooms: joined ? [...rooms, room] : rooms });
  }

  update(id: string, change: Partial<Participant>): void {
    if (!this.participants.has(id) && this.participants.size >= MAX_PARTICIPANTS) return;
    const participant = { ...this.participants.get(id), ...change, id };
    this.participants.set(id, participant);
    this.touched?.add(id);
    if (this.isPresent(participant)) this.view.put(this.toEntity(participant));
    else this.view.remove(id);
  }

  addRoom(room: Room): void {
    this.rooms.set(room.id, room);
    this.touched?.add(room.id);
    this.showAll();
  }

  removeRoom(id: string): void {
    this.rooms.delete(id);
    this.touched?.add(id);
    this.showAll();
  }

  setJoined(rooms: readonly string[]): void {
    this.joined = rooms;
    this.showAll();
  }

  toEntity(participant: Participant): EntityInput {
    const { id, name, type = "participant", role, permission } = participant;
    const own = id === this.me;
    const areas = (own ? this.joined : (participant.rooms ?? [])).filter((room) => this.rooms.has(room));
    const { position, spot } = this.place(participant, own, areas);
    const mentionsOnly = (!own && hearsOnlyMentions(participant)) || undefined;
    const props = Object.entries({ role, permission, mentionsOnly, height: spot?.y }).filter(
      ([, value]) => value !== undefined,
    );
    return { id, kind: kindOf(participant), type, name, position, areas, props: Object.fromEntries(props) };
  }

  private place(
    { room, spot }: Participant,
    own: boolean,
    areas: string[],
  ): { position?: Position; spot?: Spot } {
    const area = own ? areas.at(-1) : (room ?? (spot && areas[0]));
    if (area === undefined || !this.rooms.has(area)) return {};
    if (!spot || (room ?? area) !== area) return { position: { area } };
    return { position: { area, x: spot.x, y: spot.z, z: spot.y }, spot };
  }

  private isPresent({ id, online, hasWebhook }: Participant): boolean {
    return online !== false || hasWebhook === true || id === this.me;
  }

  private showAll(): void {
    const rooms = [...this.rooms.values()];
    if (!this.participants.has(this.me)) this.participants.set(this.me, { id: this.me, type: "agent" });
    this.view.setAreas(rooms.map(({ id, name, description }) => ({ id, name, description, up: this.up })));
    this.view.setExits(rooms.flatMap(({ id, name }) => (id === this.current ? [] : { area: id, name })));
    const present = [...this.participants.values()].filter((one) => this.isPresent(one));
    this.view.snapshot(present.map((one) => this.toEntity(one)));
  }
}

function refill<T extends { id: string }>(
  held: Map<string, T>,
  items: T[],
  except: ReadonlySet<string>,
): void {
  const listed = new Set(items.map(({ id }) => id));
  for (const id of held.keys()) if (!listed.has(id) && !except.has(id)) held.delete(id);
  for (const item of items) if (!except.has(item.id)) held.set(item.id, item);
}
