import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { itemsOf, type Listing } from "../api.js";
import { useSession } from "../shell/session.js";
import { useLoad } from "./load.js";
import { Problem } from "./parts.js";

const ROWS = 50;

interface TableProps<T> {
  /** A list route. Give the table a new `key` when it or `query` changes. */
  route: string;
  query?: Record<string, string | undefined>;
  /** A change makes it load again at once. */
  revision?: unknown;
  columns: Record<string, (item: T) => ComponentChildren>;
  buttons(item: T): ComponentChildren;
  empty: VNode;
}

/** One live page of a list at a time. */
export function Table<T extends { id: string }>(props: TableProps<T>): VNode {
  const { route, query, revision, buttons, empty } = props;
  const { client } = useSession();
  const [cursors, setCursors] = useState<string[]>([]);
  const cursor = cursors.at(-1);
  const { value: page, error } = useLoad(
    (signal) =>
      client().request<Listing<T>>("GET", route, { query: { ...query, cursor, limit: ROWS }, signal }),
    [cursor, revision],
  );
  const items = page ? itemsOf(route, page) : [];
  const next = page?.next;
  const columns = Object.entries(props.columns);
  return (
    <>
      <Problem error={error} />
      {!page && !error && <p class="muted">Loading…</p>}
      {page && items.length === 0 && <div class="card">{empty}</div>}
      {items.length > 0 && (
        <table class="card">
          <thead>
            <tr>
              {columns.map(([title]) => (
                <th key={title}>{title}</th>
              ))}
              <td />
            </tr>
          </thead>
          <tbody>
            {items.map((item) => (
              <tr key={item.id}>
                {columns.map(([title, cell]) => (
                  <td key={title} data-title={title}>
                    {cell(item)}
                  </td>
                ))}
                <td class="buttons">{buttons(item)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {(cursor || next) && (
        <div class="row">
          <button type="button" disabled={!cursor} onClick={() => setCursors(cursors.slice(0, -1))}>
            Previous
          </button>
          <button
            type="button"
            disabled={!next || next === cursor}
            onClick={() => next && setCursors([...cursors, next])}
          >
            Next
          </button>
        </div>
      )}
    </>
  );
}
