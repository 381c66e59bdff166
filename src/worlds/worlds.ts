import { isDeepStrictEqual } from "node:util";
import { Serial } from "../common/serial.js";
import { within } from "../common/waiting.js";
import { type Agent, mayEnter } from "../model/agent.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import { suggest } from "../model/nearest-word.js";
import type { Write } from "../store/store.js";
import { Avatar } from "./avatar.js";
import { type AvatarRecord, avatarRecords } from "./avatar-record.js";
import type { WorldServices, WorldSpec } from "./spec.js";
import { MergedView } from "./state/merged-view.js";
import { forgetSpeechHeardBy } from "./state/speech-index.js";
import { World } from "./world.js";

/** How long a running action gets to end by itself when its avatar or the gateway must go. */
const GRACE_MS = 3000;

export type Grants = Pick<Agent, "id" | "worlds">;

/** Every configured world, and the avatars in them. */
export class Worlds {
  private readonly services: WorldServices;
  private readonly findGrants: (agentId: string) => Grants | undefined;
  private readonly byId = new Map<string, World>();
  private readonly avatars = new Map<string, Avatar>();
  private readonly evictions = new Serial();

  constructor(services: WorldServices, findGrants: (agentId: string) => Grants | undefined) {
    this.services = services;
    this.findGrants = findGrants;
  }

  /** An agent's grants as they are now. They may have changed since it made its request. */
  grantsOf(agentId: string): Grants {
    const grants = this.findGrants(agentId);
    if (!grants) throw new WorldgateError("unauthorized", "This agent has been deleted.");
    return grants;
  }

  async storedAvatars(world: string): Promise<AvatarRecord[]> {
    const records: AvatarRecord[] = [];
    for await (const { value } of avatarRecords(this.services.events.store).scan(`${world}/`))
      records.push(value);
    return records;
  }

  /** Adds a world, not yet started, with the stored avatars of the agents that may still enter it. */
  add(spec: WorldSpec, records: AvatarRecord[]): World {
    const world = new World(spec, this.services);
    this.drop(world.id);
    this.byId.set(world.id, world);
    for (const record of records) {
      const agent = this.findGrants(record.agent);
      if (!agent || !mayEnter(agent, world.id) || record.adapter !== spec.adapter.name) continue;
      if (!world.agentByEntity.has(record.entity)) this.avatar(world, agent.id).restore(record);
    }
    return world;
  }

  /** Registers the worlds that are not yet known, without starting them, since another node may run them. */
  list(specs: readonly WorldSpec[]): void {
    for (const spec of specs) if (!this.has(spec.id)) this.byId.set(spec.id, new World(spec, this.services));
  }

  has(id: string): boolean {
    return this.byId.has(id);
  }

  drop(id: string): void {
    this.byId.delete(id);
    for (const [key, avatar] of this.avatars) if (avatar.world.id === id) this.avatars.delete(key);
  }

  /** Applies a spec that differs only in accounts. Only the avatars whose account changed reconnect. */
  changeAccounts(world: World, spec: WorldSpec): void {
    const before = world.spec;
    world.spec = spec;
    for (const avatar of this.avatars.values()) {
      const changed = !isDeepStrictEqual(before.accountFor?.(avatar.agent), spec.accountFor?.(avatar.agent));
      if (avatar.world === world && changed) avatar.rejoin();
    }
  }

  /** The worlds that the agent may enter. Without an agent (the admin), all of them. */
  visibleTo(agent: Grants | undefined): World[] {
    return [...this.byId.values()].filter(({ id }) => !agent || mayEnter(agent, id));
  }

  get(id: string, agent: Grants | undefined): World {
    const world = this.byId.get(id);
    if (world && (!agent || mayEnter(agent, id))) return world;
    const yours = this.visibleTo(agent).map((visible) => visible.id);
    const advice = suggest(id, yours, "worlds");
    if (world)
      throw new WorldgateError("forbidden", `You may not enter "${id}"; the admin can grant it. ${advice}`);
    throw new WorldgateError("not_found", `There is no world ${JSON.stringify(id)}. ${advice}`);
  }

  /** Refuses a filter that names a world which could never match. */
  requireAll(ids: readonly string[] | undefined, agent: Grants | undefined): void {
    for (const id of ids ?? []) this.get(id, agent);
  }

  avatar(world: World, agentId: string): Avatar {
    const key = `${world.id}/${agentId}`;
    const avatar = this.avatars.get(key) ?? new Avatar(world, agentId);
    this.avatars.set(key, avatar);
    return avatar;
  }

  joinedAvatars(): Avatar[] {
    return [...this.avatars.values()].filter(({ joined }) => joined);
  }

  viewFor(world: World, agent: Grants | undefined): MergedView {
    return agent ? this.avatar(world, agent.id).view : new MergedView(world.state.view);
  }

  /** Takes an agent out of every world that is not among its `worlds`, whether or not the world answers. */
  async evict(agent: Grants): Promise<void> {
    const barred = [...this.avatars].filter(
      ([, { agent: id, world }]) => id === agent.id && !mayEnter(agent, world.id),
    );
    await Promise.all(barred.map(([key, avatar]) => this.evictions.run(key, () => this.remove(key, avatar))));
    await this.services.events.flush();
  }

  /** Deletes an agent's stored avatars and what they heard, also in worlds that are no longer configured. */
  async forget(agentId: string): Promise<Write[]> {
    const { events } = this.services;
    await forgetSpeechHeardBy(events, agentId);
    const records = avatarRecords(events.store);
    const writes: Write[] = [];
    for await (const { key, value } of records.scan())
      if (value.agent === agentId) writes.push(records.delete(key));
    return writes;
  }

  /** Drops every connection at once, without leaving any world. */
  disconnectAll(): void {
    for (const avatar of this.avatars.values()) avatar.closeSession();
    for (const world of this.byId.values()) world.stop();
  }

  /** Ends a world's actions and connections. Its avatars do not leave, so the world's next run can adopt them. */
  async halt(world: World, why: string): Promise<void> {
    const here = (): Avatar[] => [...this.avatars.values()].filter((avatar) => avatar.world === world);
    const close = (): Promise<unknown> => Promise.all(here().map(({ queue }) => queue.drain(why, GRACE_MS)));
    await close();
    for (const avatar of here()) avatar.closeSession();
    world.stop();
    // Drain again, for avatars that were created during the grace period.
    await close();
  }

  private async remove(key: string, avatar: Avatar): Promise<void> {
    if (this.avatars.get(key) !== avatar) return;
    const barred = new WorldgateError("forbidden", "The admin has taken you out of this world.");
    await avatar.queue.close(barred, GRACE_MS);
    if (avatar.joined) await this.tryToLeave(avatar);
    avatar.release();
    this.avatars.delete(key);
  }

  private async tryToLeave(avatar: Avatar): Promise<void> {
    try {
      await within(GRACE_MS, avatar.leave({ signal: AbortSignal.timeout(GRACE_MS), progress: () => {} }));
    } catch (error) {
      avatar.state?.log.warn("the avatar's body may be left in the world", { cause: messageOf(error) });
    }
  }
}
