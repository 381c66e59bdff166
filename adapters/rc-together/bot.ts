import {
  type Arrival,
  type AvatarContext,
  type Destination,
  Pacer,
  parseFrame,
  path,
  type Route,
  type Spoken,
  sleep,
  type WorldContext,
  WorldgateError,
} from "worldgate/adapter";
import { type Cell, cellOf, facing, type Grid, isAmong, steps } from "./grid.js";
import type { Mirror } from "./mirror.js";
import { isNotFound, type Rest } from "./rest.js";
import { AREA, speechId } from "./translate.js";
import { PostedMessage, WireEntity } from "./wire.js";

const SAME_SECOND_MS = 1000;

/** What all the bots of one world share. */
export interface SharedState {
  world: WorldContext<{ moveIntervalMs: number }>;
  rest: Rest;
  mirror: Mirror;
  grid: Grid;
}

/** One avatar's bot. */
export class Bot {
  readonly id: string;
  readonly shared: SharedState;
  readonly avatar: AvatarContext;
  /** Set while we delete the bot ourselves, so that the deletion is not reported as someone else's. */
  leaving = false;
  private readonly moves: Pacer;
  private lastKnownCell: Cell;
  private readonly justSaid: { text: string; atMs: number }[] = [];

  constructor(shared: SharedState, avatar: AvatarContext, wire: WireEntity) {
    this.id = String(wire.id);
    this.shared = shared;
    this.avatar = avatar;
    this.lastKnownCell = wire.pos ?? shared.grid.centre;
    this.moves = new Pacer([{ count: 1, perMs: shared.world.settings.moveIntervalMs }]);
  }

  get cell(): Cell {
    const entity = this.shared.world.view.get(this.id);
    return entity ? cellOf(entity) : this.lastKnownCell;
  }

  /** Changes an entity through REST, and waits until local state shows it. */
  async write(
    method: string,
    address: string,
    json: unknown,
    id: string | undefined,
    signal: AbortSignal,
  ): Promise<WireEntity> {
    const { world, rest, mirror } = this.shared;
    const before = id === undefined ? undefined : world.view.get(id);
    const reply = await rest(method, address, json, signal);
    const entity = method === "DELETE" && id !== undefined ? { id, deleted: true } : reply.read(WireEntity);
    await mirror.confirm(entity, before);
    return entity;
  }

  update(fields: Record<string, unknown>, signal: AbortSignal): Promise<WireEntity> {
    return this.write("PATCH", path`/bots/${this.id}`, { bot: fields }, this.id, signal);
  }

  route(to: Destination): Route {
    const { cell } = this;
    const [end = cell] = this.shared.grid.endings(to, cell, this.id);
    return { legs: steps(cell, end) === 0 ? [] : [{ kind: "walk", to: { area: AREA, ...end } }], costs: {} };
  }

  async move(to: Destination, signal: AbortSignal): Promise<Arrival> {
    const { grid, world } = this.shared;
    // The target can move while this request waits for the pacer, so its position is looked up again.
    const target = (): Destination =>
      to.entity ? { entity: world.view.get(to.entity.id) ?? to.entity } : to;
    const endings = (): Cell[] => grid.endings(target(), this.cell, this.id);
    const end = await this.walk(endings, to.entity && cellOf(to.entity), signal);
    return { position: { area: AREA, ...end }, confirmed: true };
  }

  /** Goes to a side of the cell, as the world demands of a bot that works on it. */
  async approach(target: Cell, signal: AbortSignal): Promise<void> {
    await this.walk(() => this.shared.grid.workplaces(target, this.cell, this.id), target, signal);
  }

  async say(text: string, signal: AbortSignal): Promise<Spoken> {
    // To every listener, the same words twice in one second look like a single message.
    const repeated = this.justSaid.findLast((said) => said.text === text);
    if (repeated) await sleep(repeated.atMs + SAME_SECOND_MS - performance.now(), signal);
    const reply = await this.shared.rest(
      "POST",
      "/messages",
      { bot_id: Number(this.id), message: { text } },
      signal,
    );
    const atMs = performance.now();
    this.justSaid.push({ text, atMs });
    const lapsed = this.justSaid.findIndex((said) => atMs - said.atMs < SAME_SECOND_MS);
    this.justSaid.splice(0, lapsed);
    const posted = parseFrame(PostedMessage, reply.json);
    return { id: posted.created_at && speechId(this.id, posted.created_at, posted.text ?? text) };
  }

  async delete(signal: AbortSignal): Promise<void> {
    this.leaving = true;
    try {
      await this.write("DELETE", path`/bots/${this.id}`, undefined, this.id, signal);
    } catch (error) {
      if (isNotFound(error)) return;
      const { mirror } = this.shared;
      if (WorldgateError.is(error, "outcome_unknown") && (await mirror.showsGone(this.id))) return;
      this.leaving = false;
      throw error;
    }
  }

  /** Goes to the first of the cells that the world accepts: it may know of a block before we do. */
  private async walk(choices: () => Cell[], faceTo: Cell | undefined, signal: AbortSignal): Promise<Cell> {
    const refused: Cell[] = [];
    const choose = (): Cell | undefined => choices().find((cell) => !isAmong(cell, refused));
    for (let end = choose(); end; end = choose()) {
      if (steps(end, this.cell) === 0) return end;
      await this.moves.take(signal);
      end = choose() ?? end;
      try {
        const direction = faceTo && steps(end, faceTo) > 0 ? facing(end, faceTo) : undefined;
        this.lastKnownCell = (await this.update({ ...end, direction }, signal)).pos ?? end;
        return this.lastKnownCell;
      } catch (error) {
        if (!WorldgateError.is(error, "unreachable")) throw error;
        refused.push(end);
      }
    }
    const cells = refused.map(({ x, y }) => `(${x}, ${y})`).join(", ");
    throw new WorldgateError("unreachable", `The world says that ${cells} is blocked. Choose another cell.`, {
      native: 422,
    });
  }
}
