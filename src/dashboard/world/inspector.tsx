import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Entity } from "../../model/entity.js";
import { IconButton } from "../ui/parts.js";
import { asText } from "../ui/schema-fields.js";
import { isSomeone, nameOf, shorten, whereIs } from "./appearance.js";
import type { WorldController } from "./controller.js";
import { Portrait } from "./portrait.js";

const MAX_FACTS = 60;
const MAX_VALUE = 2000;

export function Inspector({ controller, entity }: { controller: WorldController; entity: Entity }): VNode {
  const card = useRef<HTMLElement>(null);
  const opener = useRef(document.activeElement);
  useEffect(() => card.current?.focus(), []);
  const close = (): void => {
    controller.select(undefined);
    if (opener.current instanceof HTMLElement) opener.current.focus();
  };
  const { id, kind, type, position, areas, agent, props } = entity;
  const own = { id, at: position && whereIs(position), areas: areas?.join(", "), agent };
  const facts = [...Object.entries(own), ...Object.entries(props)].filter(([, value]) => value !== undefined);
  return (
    <section
      ref={card}
      class="inspector float"
      aria-label="Inspector"
      tabIndex={-1}
      onKeyDown={({ key }) => key === "Escape" && close()}
    >
      <div class="spread">
        <Portrait of={entity} controller={controller} />
        <div class="grow">
          <h2 class="clip" title={nameOf(entity)}>
            {nameOf(entity)}
          </h2>
          <small>
            {kind} · {shorten(type)}
          </small>
        </div>
        <IconButton icon="close" label="Close" onClick={close} />
      </div>
      <dl>
        {facts.slice(0, MAX_FACTS).map(([name, value], index) => (
          <div key={`${index} ${name}`}>
            <dt>{shorten(name)}</dt>
            <dd>{shorten(asText(value), MAX_VALUE)}</dd>
          </div>
        ))}
      </dl>
      {!controller.obstacle("move") && entity !== controller.self && (
        <div class="spread">
          <button type="button" class="primary grow" onClick={() => controller.go({ entity: id })}>
            Go there
          </button>
          {isSomeone(entity) && (
            <button type="button" onClick={() => controller.go({ entity: id }, true)}>
              Follow
            </button>
          )}
        </div>
      )}
    </section>
  );
}
