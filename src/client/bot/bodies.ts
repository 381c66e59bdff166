import type { WorldEvent } from "../../model/event.js";
import type { Avatar, World } from "../../model/world.js";
import type { Worldgate } from "../worldgate.js";

export interface BodyOptions {
  /** The worlds to join. By default, every one with speech that the agent may enter. */
  worlds?: string[] | undefined;
  /** The name to join under. By default, the agent's. */
  name?: string | undefined;
  /** Said on first joining a world, and not again when the bot restarts. */
  greeting?: string | undefined;
  /** Get a `notice` named "near" when a person or a bot comes within this distance. */
  watch?: number | undefined;
}

interface JoinedWorld {
  avatar: Avatar;
  canEdit: boolean;
}

/** A bot's avatars. Each world is joined by itself, so one that is slow or away holds up no other. */
export class Bodies {
  readonly #bodies = new Map<string, Promise<JoinedWorld | undefined>>();
  readonly #gateway: Worldgate;
  readonly #options: BodyOptions;
  readonly #signal: AbortSignal;
  readonly #report: (error: unknown) => void;

  constructor(
    gateway: Worldgate,
    options: BodyOptions,
    signal: AbortSignal,
    report: (error: unknown) => void,
  ) {
    this.#gateway = gateway;
    this.#options = options;
    this.#signal = signal;
    this.#report = report;
  }

  /** The body in a world, once any join that is under way has ended. */
  async get(world: string): Promise<JoinedWorld | undefined> {
    return this.#bodies.get(world);
  }

  enter(worlds: World[]): void {
    for (const world of worlds) this.#change(world.id, () => this.#join(world));
  }

  /** Joins a world that was away at the start, and notes an avatar's new identity after a reconnect. */
  noteStatus(event: WorldEvent): void {
    if ((event.type !== "world.status" && event.type !== "avatar.status") || event.data.status !== "online")
      return;
    this.#change(event.world, async (body) => {
      if (body) return { ...body, avatar: (await this.#avatarIn(event.world)) ?? body.avatar };
      const world = (await this.#gateway.worlds({ signal: this.#signal })).find(
        ({ id }) => id === event.world,
      );
      return world && this.#join(world);
    });
  }

  #change(world: string, next: (body: JoinedWorld | undefined) => Promise<JoinedWorld | undefined>): void {
    const changed = this.get(world).then((body) =>
      next(body).catch((error: unknown) => {
        this.#fail(error);
        return body;
      }),
    );
    this.#bodies.set(world, changed);
  }

  #fail(error: unknown): void {
    if (!this.#signal.aborted) this.#report(error);
  }

  async #avatarIn(id: string): Promise<Avatar | undefined> {
    return (await this.#gateway.me({ signal: this.#signal })).avatars.find(({ world }) => world === id);
  }

  async #join({ id, capabilities }: World): Promise<JoinedWorld | undefined> {
    const { worlds, name, greeting, watch } = this.#options;
    const speaks = capabilities.includes("speak");
    if (!(worlds?.includes(id) ?? speaks)) return undefined;
    const options = { signal: this.#signal };
    const greets = greeting && speaks && !(await this.#avatarIn(id));
    const { avatar } = (await this.#gateway.join(id, { name, watch }, options)).result;
    if (greets) await this.#gateway.speak(id, greeting, options).catch((error: unknown) => this.#fail(error));
    return { avatar, canEdit: capabilities.includes("edit") };
  }
}
