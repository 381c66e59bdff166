import { type AvatarContext, path, type Scope, WorldgateError, z } from "worldgate/adapter";
import { Cooldown } from "./cooldown.js";
import type { Game, Member } from "./game.js";
import { noticeChanges, noticeDefeat } from "./notices.js";
import { type Traveller, travellerOf } from "./planning/conditions.js";
import type { Account } from "./settings.js";
import { avatarEntity, exitsAround } from "./translate.js";
import { Achievement, type Sheet } from "./wire.js";

const ACHIEVEMENT_PAGE_SIZE = 100;
const RENAMED = "renamed";
const Renamed = z.object({ configured: z.string(), names: z.array(z.string()) });

function firstNamed(sheets: Sheet[], names: string[]): Sheet | undefined {
  return names.flatMap((wanted) => sheets.filter(({ name }) => name === wanted))[0];
}

/** Reads the account's character, under the name that it has by now. */
export async function findSheet(
  game: Game,
  { storage, signal }: Scope,
  { token, character: configured }: Account,
): Promise<Sheet> {
  const renamed = await storage.get(RENAMED, Renamed);
  const sheets = await game.readAccount(token, { signal });
  const sheet = firstNamed(sheets, [
    ...(renamed?.configured === configured ? renamed.names : []),
    configured,
  ]);
  if (!sheet) {
    const names = sheets.map(({ name }) => name).join(", ") || "none; create one on the game's site";
    const detail = `The account has no character "${configured}". It has: ${names}.`;
    throw new WorldgateError("refused", detail, { native: 498 });
  }
  return sheet;
}

/** What we know of one avatar's character. The game shows all of it to anyone, so it is in the shared view. */
export class Character implements Member {
  readonly game: Game;
  readonly avatar: AvatarContext<Account>;
  readonly token: string;
  readonly cooldown = new Cooldown();
  sheet: Sheet;
  /** Set while an action's outcome is unknown, so that the next one reads the character first. */
  sheetStale = false;
  /** Set when the achievements may have changed, so that the next journey reads them first. */
  achievementsStale = false;
  private achievements: ReadonlySet<string> = new Set();
  /** The name last requested, which the character may already have if the rename's reply was lost. */
  private wantedName: string | undefined;
  /** Counts the sheets that actions returned, so that a read which began before an action is dropped. */
  private revision = 0;

  private constructor(game: Game, avatar: AvatarContext<Account>, sheet: Sheet) {
    this.game = game;
    this.avatar = avatar;
    this.token = avatar.account.token;
    this.sheet = sheet;
  }

  static async adopt(game: Game, avatar: AvatarContext<Account>): Promise<Character> {
    const { account, signal } = avatar;
    const sheet = await findSheet(game, avatar, account);
    const character = new Character(game, avatar, sheet);
    await game.api.refreshRates(account.token, signal);
    await character.readAchievements(signal).catch((error: unknown) => {
      // Joining can go on: achievements only open shortcuts, and a journey with no route reads them again.
      avatar.log.warn("could not read the achievements", { error });
    });
    signal.throwIfAborted();
    character.take(sheet);
    game.members.add(character);
    signal.addEventListener("abort", () => game.members.delete(character), { once: true });
    return character;
  }

  get traveller(): Traveller {
    return travellerOf(this.sheet, this.achievements);
  }

  async refresh(signal: AbortSignal): Promise<void> {
    const sheets = await this.game.readAccount(this.token, { signal });
    if (!this.game.members.has(this)) {
      throw new WorldgateError("not_joined", `"${this.sheet.name}" is no longer your avatar. Join again.`);
    }
    if (!this.pick(sheets)) {
      throw new WorldgateError(
        "world_offline",
        "The game sent a character that cannot be read. Try again shortly.",
      );
    }
    this.sheetStale = false;
  }

  async readAchievements(signal: AbortSignal): Promise<void> {
    const all = await this.game.api.list(path`/accounts/${this.sheet.account}/achievements`, Achievement, {
      query: { completed: true, size: ACHIEVEMENT_PAGE_SIZE },
      signal,
    });
    this.achievementsStale = false;
    this.achievements = new Set(all.filter(({ completed_at }) => completed_at).map(({ code }) => code));
  }

  /** Call before asking for a new name, so that the character is found again whatever happens. */
  async expectName(name: string): Promise<void> {
    this.wantedName = name;
    await this.avatar.storage.set(RENAMED, { configured: this.avatar.account.character, names: this.names });
  }

  /** Finds this character among others, even just after a rename. */
  pick(sheets: Sheet[]): Sheet | undefined {
    return firstNamed(sheets, this.names);
  }

  beginRead(): (sheets: Sheet[], names: string[]) => void {
    const { revision } = this;
    return (sheets, names) => {
      if (revision !== this.revision) return;
      const sheet = this.pick(sheets);
      if (sheet) this.show(sheet);
      else if (!this.names.some((name) => names.includes(name))) {
        this.fail(`The account no longer has a character "${this.sheet.name}".`);
      }
    };
  }

  offer(sheet: Sheet, fight: unknown): void {
    if (sheet.name !== this.sheet.name) return;
    this.take(sheet);
    noticeDefeat(this.avatar.view, fight, sheet);
  }

  /** Takes the sheet that an action returned. */
  take(sheet: Sheet): void {
    this.revision++;
    this.show(sheet);
  }

  showExits(): void {
    this.avatar.view.setExits(exitsAround(this.game.geography.atlas, this.sheet));
  }

  fail(reason: string): void {
    this.game.members.delete(this);
    this.avatar.setStatus("failed", reason);
  }

  private get names(): string[] {
    return [this.sheet.name, ...(this.wantedName === undefined ? [] : [this.wantedName])];
  }

  private show(sheet: Sheet): void {
    if (this.avatar.signal.aborted) return;
    const { world, api } = this.game;
    this.avatar.claim(sheet.name);
    if (sheet.name !== this.sheet.name) world.view.remove(this.sheet.name);
    noticeChanges(this.avatar.view, this.sheet, sheet);
    this.sheet = sheet;
    // `sheet.cooldown` is the length of the last cooldown, not what is left of it.
    this.cooldown.atLeast(api.budgets.clock.msUntil(Date.parse(sheet.cooldown_expiration ?? "")) || 0);
    world.view.put(avatarEntity(sheet));
    this.showExits();
  }
}
