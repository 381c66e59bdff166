import { randomUUID } from "node:crypto";
import type { CallbackReply, CallbackRequest } from "../adapter/scope.js";
import { type Cluster, method } from "../cluster/cluster.js";
import { worldDuty } from "../cluster/duties.js";
import { MAX_TIMER_MS, within } from "../common/waiting.js";
import type { Action } from "../model/action.js";
import { WorldgateError } from "../model/errors.js";
import type { Avatar, World } from "../model/world.js";
import type { Store } from "../store/store.js";
import type { Actions } from "./actions/actions.js";
import type { Act, Submission } from "./actions/submission.js";
import { avatarRecords } from "./avatar-record.js";
import type { Callbacks } from "./callbacks.js";
import type { Grants, Worlds } from "./worlds.js";

/** A list of all worlds should not wait for the one whose node has just died. */
const DESCRIBE_WAIT_MS = 1500;
const BETWEEN_NODES = "It is passing from one node to another";

type Subject = { world: string; agent: string | undefined };
type Address = { world: string; secret: string };
type WireRequest = Omit<CallbackRequest, "body"> & { body: string };

type Description = { world: World; avatar?: Avatar | undefined; running?: Action[] | undefined };

const ACT = method<{ submission: Submission; waitMs: number }, Action>("act");
const DESCRIBE = method<Subject, Description>("describe");
const EVICT = method<Grants>("evict");
const LISTENS = method<Address, boolean>("listens");
const CALL_BACK = method<Address & { request: WireRequest }, CallbackReply>("callBack");

interface DirectoryParts {
  cluster: Cluster;
  store: Store;
  worlds: Worlds;
  actions: Actions;
  callbacks: Callbacks;
}

/** Sends each call about a world to the node that runs that world. */
export class Directory {
  private readonly parts: DirectoryParts;

  constructor(parts: DirectoryParts) {
    this.parts = parts;
    const { cluster, worlds, actions, callbacks } = parts;
    cluster.handle(ACT, ({ submission, waitMs }, signal) => actions.act(submission, waitMs, signal));
    cluster.handle(DESCRIBE, (subject) => this.describeHere(subject));
    cluster.handle(EVICT, (agent) => worlds.evict(agent));
    cluster.handle(LISTENS, ({ world, secret }) => callbacks.find(world, secret) !== undefined);
    cluster.handle(CALL_BACK, ({ world, secret, request }) => {
      const handler = callbacks.find(world, secret);
      return handler ? handler({ ...request, body: Buffer.from(request.body, "base64") }) : { status: 404 };
    });
  }

  readonly act: Act = async (submission, waitMs, signal) => {
    const { cluster, worlds, actions, store } = this.parts;
    const boundedMs = Math.min(waitMs, MAX_TIMER_MS);
    const duty = worldDuty(submission.world);
    if (!store.peers && cluster.ownership.owns(duty)) return actions.act(submission, boundedMs, signal);

    // The world runs on another node, or is restarting. Refuse an unknown or forbidden one without waiting for it.
    worlds.get(submission.world, worlds.grantsOf(submission.agent));
    // With a key, the call can be repeated on the next owner if this one dies, and will not act twice.
    const needsKey = store.peers && submission.idempotencyKey === undefined && !cluster.ownership.owns(duty);
    const keyed = needsKey ? { ...submission, idempotencyKey: randomUUID(), ownKey: true } : submission;
    return cluster.callOwner(
      duty,
      ACT,
      { submission: keyed, waitMs: boundedMs },
      { signal, repeatable: true },
    );
  };

  async describe(world: string, agent: string | undefined): Promise<World> {
    const described = await this.describeOnOwner({ world, agent });
    return (
      described?.world ?? {
        ...this.describeHere({ world, agent }).world,
        status: "connecting",
        reason: BETWEEN_NODES,
      }
    );
  }

  async avatarsOf(agent: Grants): Promise<Avatar[]> {
    return (await this.activityOf(agent)).avatars;
  }

  /** An agent's avatars, and its unfinished actions. */
  async activityOf(agent: Grants): Promise<{ avatars: Avatar[]; running: Action[] }> {
    const { worlds, store } = this.parts;
    const running: Action[] = [];
    const avatarIn = async (world: string): Promise<Avatar | undefined> => {
      const described = await this.describeOnOwner({ world, agent: agent.id });
      running.push(...(described?.running ?? []));
      const record = described ? undefined : await avatarRecords(store).get(`${world}/${agent.id}`);
      if (!record) return described?.avatar;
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

  private describeHere({ world: id, agent }: Subject): Description {
    const { worlds } = this.parts;
    const viewer = agent === undefined ? undefined : worlds.grantsOf(agent);
    const world = worlds.get(id, viewer);
    const avatar = viewer && worlds.avatar(world, viewer.id);
    return {
      world: world.describe(worlds.viewFor(world, viewer)),
      avatar: avatar?.joined ? avatar.describe() : undefined,
      running: avatar?.queue.actions,
    };
  }

  private async describeOnOwner(subject: Subject): Promise<Description | undefined> {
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
