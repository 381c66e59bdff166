import type { EntityInput, SpeechInput, WorldContext } from "worldgate/adapter";
import type { Line } from "./messages.js";

const MAX_DIMENSIONS = 100;
const DESCRIPTION =
  "x is east, z is south and y is up, in whole blocks. The map shows the ground at your own height: " +
  "# is too high to step onto, = is a door or gate, and ! is lava, fire or a long drop.";

/** What all avatars see between them. Each thing is in it once, however many of them see it. */
export class SharedView {
  private readonly world: WorldContext<unknown>;
  private readonly dimensions = new Set<string>();

  constructor(world: WorldContext<unknown>) {
    this.world = world;
    for (const dimension of ["overworld", "the_nether", "the_end"]) this.addDimension(dimension);
  }

  update(changed: EntityInput[], gone: string[]): void {
    for (const id of gone) this.world.view.remove(id);
    for (const entity of changed) {
      if (entity.position) this.addDimension(entity.position.area);
      this.world.view.put(entity.kind === "person" ? { ...entity, ...this.player(entity.id) } : entity);
    }
  }

  player(name: string): EntityInput & { name: string } {
    return { id: name, kind: this.world.agentOf(name) ? "bot" : "person", type: "player", name };
  }

  /** Chat carries across dimensions, so it has no area. */
  speechOf({ id, speaker, text }: Line): SpeechInput {
    const plain = text.replace(/§./gu, "");
    return { id, speaker: this.player(speaker), text, plain: plain === text ? undefined : plain };
  }

  private addDimension(id: string): void {
    if (this.dimensions.has(id) || this.dimensions.size >= MAX_DIMENSIONS) return;
    this.dimensions.add(id);
    this.world.view.setAreas([...this.dimensions].map((id) => ({ id, up: "y", description: DESCRIPTION })));
  }
}
