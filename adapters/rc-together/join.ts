import { type AvatarContext, parseEach, Serial, sleep, WorldgateError, z } from "worldgate/adapter";
import { Bot, type SharedState } from "./bot.js";
import { type Cell, isAmong, requireMainArea } from "./grid.js";
import { WireEntity } from "./wire.js";

export const JoinOptions = z.strictObject({ emoji: z.string().min(1).max(32).optional() });

type JoinContext = AvatarContext<undefined, z.infer<typeof JoinOptions>>;

const MAX_CELLS_TRIED = 4;
const STORAGE_KEY = "bot";
/** The name is stored before a bot is created, so that one whose id we never learnt can be found. */
const Remembered = z.object({ id: z.string().optional(), name: z.string() });
type Remembered = z.infer<typeof Remembered>;

/** Gives each avatar exactly one bot: the one it had, or else a new one. */
export class Bots {
  private readonly shared: SharedState;
  private readonly serial = new Serial();

  constructor(shared: SharedState) {
    this.shared = shared;
  }

  /** One at a time, so that two avatars never pick the same cell or adopt the same bot. */
  join(avatar: JoinContext): Promise<Bot> {
    return this.serial.run("join", async () => {
      const { world, mirror } = this.shared;
      const remembered = await avatar.storage.get(STORAGE_KEY, Remembered);
      const adopted = await this.findLeftBehind(avatar, remembered);
      const wire = adopted ?? (await mirror.whileCreatingBot(() => this.create(avatar)));
      const bot = new Bot(this.shared, avatar, wire);
      avatar.claim(bot.id);
      if (remembered?.id !== bot.id) await avatar.storage.set(STORAGE_KEY, { id: bot.id, name: avatar.name });
      if (!world.view.get(bot.id)) await mirror.confirm(wire, undefined);
      if (adopted) await this.applyJoinOptions(bot, adopted, avatar);
      // `watch` rejects only when the avatar's session ends.
      this.watch(bot).catch(() => {});
      return bot;
    });
  }

  async leave(bot: Bot, signal: AbortSignal): Promise<void> {
    await bot.delete(signal);
    await bot.avatar.storage.delete(STORAGE_KEY);
  }

  private async list(signal: AbortSignal): Promise<WireEntity[]> {
    const reply = await this.shared.rest("GET", "/bots", undefined, signal);
    return parseEach(this.shared.world, WireEntity, reply.read(z.array(z.unknown())));
  }

  private async findLeftBehind(
    avatar: JoinContext,
    remembered: Remembered | undefined,
  ): Promise<WireEntity | undefined> {
    const { world } = this.shared;
    const available = (await this.list(avatar.signal)).filter(
      ({ id }) => (world.agentOf(String(id)) ?? avatar.agent) === avatar.agent,
    );
    return (
      available.find(({ id }) => String(id) === remembered?.id) ??
      available.find(({ name }) => name === remembered?.name || name === avatar.name)
    );
  }

  /**
   * Gives an adopted bot the requested name, emoji and position. After a restart it keeps its current ones.
   */
  private async applyJoinOptions(
    bot: Bot,
    wire: WireEntity,
    { name, options, at, resumed, signal }: JoinContext,
  ): Promise<void> {
    const wanted = { can_be_mentioned: true, ...(resumed ? {} : { name, emoji: options.emoji }) };
    const changes = Object.entries(wanted).filter(([field, value]) => value && wire[field] !== value);
    if (changes.length > 0) await bot.update(Object.fromEntries(changes), signal);
    if (at && !resumed) await bot.move(at, signal);
  }

  private startingCell({ at, resumed }: JoinContext, refused: Cell[]): Cell {
    const { grid } = this.shared;
    const point = at?.x !== undefined && at.y !== undefined ? { x: at.x, y: at.y } : undefined;
    requireMainArea(at?.area, "at.area");
    // After a restart, take the free cell nearest the old one, because someone may have built on that.
    const cell =
      at && (point || at.entity) && !resumed
        ? grid.endings(at, grid.centre).find((candidate) => !isAmong(candidate, refused))
        : grid.freeNear(point ?? grid.centre, refused);
    if (cell) return cell;
    throw new WorldgateError("unreachable", 'No free cell was found there. Join with another "at".');
  }

  /** Tries further cells where there is a choice: the world may know of a block before we do. */
  private async create(avatar: JoinContext, refused: Cell[] = []): Promise<WireEntity> {
    const { name, options, signal } = avatar;
    const cell = this.startingCell(avatar, refused);
    const bot = { name, ...cell, emoji: options.emoji, can_be_mentioned: true };
    await avatar.storage.set(STORAGE_KEY, { name });
    let created: WireEntity | undefined;
    try {
      created = (await this.shared.rest("POST", "/bots", { bot }, signal)).read(WireEntity);
    } catch (error) {
      if (WorldgateError.is(error, "unreachable") && refused.length + 1 < MAX_CELLS_TRIED) {
        return this.create(avatar, [...refused, cell]);
      }
      if (!WorldgateError.is(error, "outcome_unknown")) throw error;
      created = await this.findLeftBehind(avatar, undefined).catch(() => undefined);
      if (!created) throw error;
    }
    avatar.claim(String(created.id));
    return created;
  }

  /** Fails the avatar when someone else deletes its bot. A snapshot can lag, so REST has the last word. */
  private async watch(bot: Bot): Promise<void> {
    const { world, mirror } = this.shared;
    const { signal, timing } = bot.avatar;
    while (await mirror.changes.until(() => !bot.leaving && !world.view.get(bot.id), Infinity, signal)) {
      const bots = await this.list(signal).catch(() => undefined);
      if (bots?.every(({ id }) => String(id) !== bot.id)) {
        bot.avatar.view.notice("removed", "Someone deleted your bot. Join again for a new one.");
        return bot.avatar.setStatus("failed", "Its bot was deleted in the world");
      }
      await sleep(timing.backoffMaxMs, signal);
    }
  }
}
