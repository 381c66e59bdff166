import type { VNode } from "preact";
import type { Body } from "../../model/body.js";
import type { Look } from "../../model/verbs.js";
import { path } from "../api.js";
import { useSession } from "../shell/session.js";
import { useLoad } from "../ui/load.js";
import { rounded } from "./appearance.js";
import type { WorldController } from "./controller.js";

const REFRESH_MS = 2000;
const BODILESS_MS = 15_000;
/** The vitals for which a low value is bad. For a world's own vitals, such as cargo, low may be good. */
const NEEDS = ["health", "food", "fuel"];
const LOW_SHARE = 0.25;

const figure = (value: number): string => rounded(value).toLocaleString();

function Vital({ name, value, max }: { name: string } & Body["vitals"][string]): VNode {
  const bounded = max !== undefined && max > 0;
  return (
    <li data-low={bounded && NEEDS.includes(name) && value / max <= LOW_SHARE}>
      <div class="spread">
        <small class="clip" title={name}>
          {name}
        </small>
        <span>
          {figure(value)}
          {bounded && <small> / {figure(max)}</small>}
        </span>
      </div>
      {bounded && <meter aria-label={name} max={max} value={value} />}
    </li>
  );
}

/** The avatar's vitals, conditions and inventory. They change without events, so they are polled. */
export function BodyCard({ controller: { world, mirror } }: { controller: WorldController }): VNode | null {
  const { client, me } = useSession();
  const route = path`/v1/worlds/${world.id}/look`;
  // A look that gives `limit` returns the body unabridged.
  const query = { limit: 1, radius: 0 };
  const { value: look } = useLoad<Look>(
    (signal) => client(me?.id).request("GET", route, { query, signal }),
    [mirror.transcript.notices.at(-1)?.event],
    ({ body }) => (body ? REFRESH_MS : BODILESS_MS),
  );
  if (!look?.body) return null;
  const { vitals, conditions, inventory } = look.body;
  // Bars come first, so that the rows line up.
  const levels = Object.entries(vitals).sort(([, a], [, b]) => Number(!a.max) - Number(!b.max));
  return (
    <section class="body card" aria-label="Body">
      <div class="row">
        <h2>Body</h2>
        {[...new Set(conditions)].map((condition) => (
          <span key={condition} class="badge accent">
            <bdi class="clip">{condition}</bdi>
          </span>
        ))}
      </div>
      {levels.length > 0 && (
        <ul class="vitals">
          {levels.map(([name, level]) => (
            <Vital key={name} name={name} {...level} />
          ))}
        </ul>
      )}
      <details open>
        <summary>
          <small>{inventory.length > 0 ? "Inventory" : "Inventory is empty"}</small>
        </summary>
        <ul class="row">
          {inventory.map(({ item, name, count }, index) => (
            <li key={`${index} ${item}`} class="badge" title={item}>
              <bdi class="clip">{name || item}</bdi> <small>×{figure(count)}</small>
            </li>
          ))}
        </ul>
      </details>
    </section>
  );
}
