import { useEffect, useState } from "preact/hooks";
import { WorldgateApiError } from "../../client/error.js";
import type { Action } from "../../model/action.js";
import type { Entity } from "../../model/entity.js";
import type { Target } from "../../model/verbs.js";
import type { Avatar, Capability, World } from "../../model/world.js";
import { asError, hasCode, path } from "../api.js";
import { useSession } from "../shell/session.js";
import { ONCE, useLoad } from "../ui/load.js";
import { Mirror } from "./mirror.js";

/** Lists are drawn at most this often. The canvas follows the mirror directly. */
const RENDER_MS = 200;

/** One world as the user sees it, and what the user can do there. */
export interface WorldController {
  world: World;
  mirror: Mirror;
  avatar: Avatar | undefined;
  self: Entity | undefined;
  selected: Entity | undefined;
  /** A move from this page that is taking a while. */
  moving: Action | undefined;
  select(id: string | undefined): void;
  /** Why the user cannot do this now, or undefined if nothing is in the way. */
  obstacle(capability: Capability): string | undefined;
  /** Runs a verb to its end, and throws unless it got done. */
  act(verb: string, body: unknown): Promise<Action>;
  go(to: Target, follow?: true): void;
}

const LACKS: Partial<Record<Capability, string>> = {
  move: "This world has no movement.",
  speak: "This world has no speech.",
};

function useMirror({ id: world, totalAreas }: World): Mirror {
  const { client, me, refresh } = useSession();
  const [mirror] = useState(() => new Mirror(client(me?.id), world, me?.id, refresh));
  const [, setRenders] = useState(0);
  useEffect(() => {
    const stop = new AbortController();
    let timer: number | undefined;
    let last = 0;
    const render = (): void => {
      timer = undefined;
      last = performance.now();
      setRenders((count) => count + 1);
    };
    const unsubscribe = mirror.subscribe(() => {
      timer ??= window.setTimeout(render, last + RENDER_MS - performance.now());
    });
    void mirror.run(stop.signal);
    return () => {
      stop.abort();
      unsubscribe();
      clearTimeout(timer);
    };
  }, [mirror]);
  // New areas come without an event.
  useLoad((signal) => mirror.loadAreas(signal), [totalAreas], ONCE);
  return mirror;
}

export function useWorldController(world: World): WorldController {
  const { client, me, refresh, notify } = useSession();
  const mirror = useMirror(world);
  const [selected, select] = useState<string>();
  const [moving, setMoving] = useState<Action>();
  const avatar = me?.avatars.find((candidate) => candidate.world === world.id);

  const act = async (verb: string, body: unknown): Promise<Action> => {
    const acting = client(me?.id);
    const route = path`/v1/worlds/${world.id}/` + verb;
    let action = await acting.request<Action>("POST", route, { query: { wait: 1 }, body });
    try {
      while (!action.finishedAt) {
        if (action.kind === "move") setMoving(action);
        action = await acting.request<Action>("GET", path`/v1/actions/${action.id}`, { query: { wait: 25 } });
      }
    } finally {
      setMoving((current) => (current?.id === action.id ? undefined : current));
    }
    if (action.kind === "join" || action.kind === "leave") refresh();
    if (action.error) throw new WorldgateApiError({ ...action.error, status: 200, action });
    return action;
  };
  const obstacle = (capability: Capability): string | undefined => {
    if (!world.capabilities.includes(capability))
      return LACKS[capability] ?? "This world does not offer that.";
    if (!me) return "Choose an agent to act as first.";
    return avatar ? undefined : "Join this world first.";
  };
  const go = (to: Target, follow?: true): void => {
    const reason = obstacle("move");
    if (reason) notify(reason);
    else
      act("move", { to, follow }).catch((error: unknown) => {
        if (!hasCode(error, "cancelled")) notify(asError(error).message, "bad");
      });
  };
  return {
    world,
    mirror,
    avatar,
    self: avatar && mirror.entities.get(avatar.entity),
    selected: selected === undefined ? undefined : mirror.entities.get(selected),
    moving,
    select,
    obstacle,
    act,
    go,
  };
}
