import { randomUUID } from "node:crypto";
import type { CallbackReply, CallbackRequest } from "../adapter/scope.js";
import { type Cluster, method } from "../cluster/cluster.js";
import { worldDuty } from "../cluster/duties.js";
import { MAX_TIMER_MS, within } from "../common/waiting.js";
import type { Action } from "../model/action.js";
import { WorldgateError } from "../model/errors.js";
import type { Avatar, World } from "../model/world.js";
import type { Store } from "../store/store.js";
import type { Act, Order } from "./actions/act.js";
import type { Actions } from "./actions/actions.js";
import { avatarRecords } from "./avatar-record.js";
import type { Callbacks } from "./callbacks.js";
import type { Grants, Worlds } from "./worlds.js";

/** A list of all worlds should not wait for the one whose node has just died. */
const DESCRIBE_WAIT_MS = 1500;
const BETWEEN_NODES = "It is passing from one node to another";

type Subject = { world: string; agent: string | undefined };
type Address = { world: string; secret: string };
type WireRequest = Omit<CallbackRequest, "body"> & { body: string };

type Seen = { world: World; avatar?: Avatar | undefined; running?: Action[] | undefined };

const ACT = method<{ order: Order; waitMs: number }, Action>("act");
const DESCRIBE = method<Subject, Seen>("describe");
const EVICT = method<Grants>("evict");
const LISTENS = method<Address, boolean>("listens");
const CALL_BACK = method<Address & { request: WireRequest }, CallbackReply>("callBack");

interface DirectoryParts {
  cluster: Cluster;
  store: Store;
  worlds: Worlds;
  actions: Actions;
  callbacks: Callbacks;
  findActor(id: string): Grants | undefined;
}

/** The worlds, on whichever node each of them runs. */
export class Directory {
  private readonly parts: DirectoryParts;

  constructor(parts: DirectoryParts) {
    this.parts = parts;
    const { cluster, worlds, callbacks } = parts;
    cluster.handle(ACT, ({ order, waitMs }, signal) => this.actHere(order, waitMs, signal));
    cluster.handle(DESCRIBE, (subject) => this.describeHere(subject));
    cluster.handle(EVICT, (agent) => worlds.evict(agent));
    cluster.handle(LISTENS, ({ world, secret }) => callbacks.find(world, secret) !== undefined);
    cluster.handle(CALL_BACK, ({ world, secret, request }) => {
      const handler = callbacks.find(world, secret);
      return handler ? handler({ ...request, body: Buffer.from(request.body, "base64") }) : { status: 404 };
    });
  }

  readonly act: Act = async (order, waitMs, signal) => {
    const { cluster, worlds, store } = this.parts;
    const boundedMs = Math.min(waitMs, MAX_TIMER_MS);
    const duty = worldDuty(order.world);
    if (!store.peers && cluster.owns(duty)) return this.actHere(order, boundedMs, signal);

    // The world runs on another node, or is restarting. Refuse an unknown or forbidden one without waiting for it.
    worlds.get(order.world, this.actor(order.agent));
    // With a key, the call can be repeated on the next owner if this one dies, and will not act twice.
    const needsKey = store.peers && order.idempotencyKey === undefined && !cluster.owns(duty);
    const keyed = needsKey ? { ...order, idempotencyKey: randomUUID(), ownKey: true } : order;
    return cluster.callOwner(duty, ACT, { order: keyed, waitMs: boundedMs }, { signal, repeatable: true });
  };

  async describe(world: string, agent: string | undefined): Promise<World> {
    const seen = await this.describeOnOwner({ world, agent });
    return (
      seen?.world ?? {
        ...this.describeHere({ world, agent }).world,
        status: "connecting",
        reason: BETWEEN_NODES,
      }
    );
  }

  async avatarsOf(agent: Grants): Promise<Avatar[]> {
    return (await this.doingsOf(agent)).avatars;
  }

  /** An agent's avatars, and its unfinished actions. */
  async doingsOf(agent: Grants): Promise<{ avatars: Avatar[]; running: Action[] }> {
    const { worlds, store } = this.parts;
    const running: Action[] = [];
    const avatarIn = async (world: string): Promise<Avatar | undefined> => {
      const seen = await this.describeOnOwner({ world, agent: agent.id });
      running.push(...(seen?.running ?? []));
      const record = seen ? undefined : await avatarRecords(store).get(`${world}/${agent.id}`);
      if (!record) return seen?.avatar;
      const { entity, name, position, joinedAt } = record;
      return {
        world,
        agent: agent.id,
        entity,
        name,
        status: "connecting",
        reason: BETWEEN_NODES,
        position,
        joinedAt,
      };
    };
    const avatars = await Promise.all(worlds.visibleTo(agent).map(({ id }) => avatarIn(id)));
    return { avatars: avatars.filter((avatar) => avatar !== undefined), running };
  }

  /** Takes an agent out of every world that is not among its `worlds`. */
  evict({ id, worlds }: Grants): Promise<void> {
    return this.parts.cluster.broadcast(EVICT, { id, worlds });
  }

  /** Undefined unless an adapter listens there. Only then is `read` called, so a stranger's body is never taken in. */
  async callBack(address: Address, read: () => Promise<CallbackRequest>): Promise<CallbackReply | undefined> {
    const { cluster, worlds } = this.parts;
    const duty = worldDuty(address.world);
    if (
      !worlds.has(address.world) ||
      !(await cluster.callOwner(duty, LISTENS, address, { repeatable: true }))
    )
      return undefined;
    const { body, ...rest } = await read();
    const request = { ...rest, body: body.toString("base64") };
    return cluster.callOwner(duty, CALL_BACK, { ...address, request }, { repeatable: false });
  }

  /** Queues the action in a world that runs on this node, and waits for its outcome. */
  private async actHere(order: Order, waitMs: number, signal: AbortSignal): Promise<Action> {
    const { worlds, actions } = this.parts;
    const avatar = worlds.avatar(worlds.get(order.world, this.actor(order.agent)), order.agent);
    return actions.wait(await actions.submit(avatar, order), waitMs, signal);
  }

  /** The agent as it is now: its rights may have changed since the order was made. */
  private actor(id: string): Grants {
    const agent = this.parts.findActor(id);
    if (!agent) throw new WorldgateError("unauthorized", "This agent has been deleted.");
    return agent;
  }

  private describeHere({ world: id, agent }: Subject): Seen {
    const { worlds } = this.parts;
    const viewer = agent === undefined ? undefined : this.actor(agent);
    const world = worlds.get(id, viewer);
    const avatar = viewer && worlds.avatar(world, viewer.id);
    return {
      world: world.describe(worlds.viewFor(world, viewer)),
      avatar: avatar?.joined ? avatar.describe() : undefined,
      running: avatar?.queue.actions,
    };
  }

  private async describeOnOwner(subject: Subject): Promise<Seen | undefined> {
    const asking = this.parts.cluster.callOwner(worldDuty(subject.world), DESCRIBE, subject, {
      repeatable: true,
      patienceMs: DESCRIBE_WAIT_MS,
    });
    return within(
      DESCRIBE_WAIT_MS,
      asking.catch((error: unknown) =>
        WorldgateError.is(error, "world_offline") ? undefined : Promise.reject(error),
      ),
    );
  }
}
