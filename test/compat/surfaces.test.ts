import { test } from "vitest";
import { holdToSnapshot } from "./snapshots.js";
import { SURFACES } from "./surfaces.js";

// To record additions: npx vitest run test/compat/surfaces --mode refresh
const refresh = import.meta.env.MODE === "refresh";

test.each(Object.keys(SURFACES))("nothing in the %s snapshot is removed or narrowed", async (kind) => {
  holdToSnapshot(kind, await SURFACES[kind](), { refresh });
});
