import { createHash } from "node:crypto";

/** A seeded stream of choices. Each actor forks its own, so that timing cannot shift another's. */
export function seeded(seed) {
  let drawn = 0;
  const next = () => createHash("sha256").update(`${seed}#${drawn++}`).digest().readUInt32BE() / 2 ** 32;
  const between = (low, high) => low + Math.floor(next() * (high - low + 1));
  return {
    between,
    chance: (probability) => next() < probability,
    pick: (items) => items[between(0, items.length - 1)],
    fork: (name) => seeded(`${seed}/${name}`),
  };
}
