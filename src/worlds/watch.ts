import type { Entity } from "../model/entity.js";
import type { ScopeState } from "./scope-state.js";
import { gapBetween } from "./state/distance.js";
import type { MergedView } from "./state/merged-view.js";

const KINDS = ["person", "bot"] as const;
/**
 * An entity must go this far beyond the radius before it can cause another notice, so pacing at the edge causes
 * none.
 */
const MARGIN = 1;
const MAX_NOTICES_AT_ONCE = 20;

/** The parts of an avatar that a watch reads. */
interface Watcher {
  readonly joined: boolean;
  readonly self: Entity;
  readonly view: MergedView;
  readonly state: ScopeState | undefined;
}

/** Gives an avatar a notice when a person or a bot comes within a radius of it. */
export class Watch {
  private readonly avatar: Watcher;
  private readonly radius: number;
  /** The ids now within the radius. Undefined until the first scan, which causes no notices. */
  private near: Set<string> | undefined;

  constructor(avatar: Watcher, radius: number) {
    this.avatar = avatar;
    this.radius = radius;
    this.lookAround();
  }

  /**
   * Call with an id when a view puts or removes that entity, and without one when the avatar's view has its
   * first snapshot.
   */
  noteChange(id?: string): void {
    const { avatar, near } = this;
    if (!near || id === undefined || id === avatar.state?.entity) this.lookAround();
    else if (this.hasCome(id, near)) this.announce(avatar.view.get(id));
  }

  private lookAround(): void {
    const { avatar, radius } = this;
    if (!avatar.joined || !avatar.state?.view.hasSnapshot) return;
    const { self, view } = avatar;
    const near = this.near ?? new Set<string>();
    const ids = new Set(near);
    view.visit({ from: self.position, radius, kinds: KINDS, except: self.id }, ({ id }) => ids.add(id));
    const come = [...ids].filter((id) => this.hasCome(id, near));
    if (this.near) for (const id of come.slice(0, MAX_NOTICES_AT_ONCE)) this.announce(view.get(id));
    this.near = near;
  }

  private hasCome(id: string, near: Set<string>): boolean {
    const entity = this.avatar.view.get(id);
    const watched = entity?.kind === "person" || entity?.kind === "bot";
    const gap = watched ? gapBetween(this.avatar.self, entity) : Infinity;
    if (gap > this.radius + MARGIN) near.delete(id);
    if (gap > this.radius || near.has(id)) return false;
    near.add(id);
    return true;
  }

  private announce(entity: Entity | undefined): void {
    if (!entity) return;
    const { id, kind, name, position } = entity;
    const text = `${name ?? id} is near you (id ${id}).`;
    this.avatar.state?.view.notice("near", text, { entity: { id, kind, name, position } });
  }
}
