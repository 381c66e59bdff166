import { startRcSimulator } from "../dist/adapters/rc-together/simulator/index.js";
import { repeat } from "./waiting.js";
import { anyCell, rcEntities, SIDE, timing } from "./worlds.js";

const PEOPLE = 50;
const BURST = 1000;
/** Enough to overfill the log of `retentionFor`. */
const LEAST_MOVES = { atFirst: 6000, perKill: 2000 };

/** The log's size for a run: room for every lasting event, and for only a part of the flood. */
export const retentionFor = (kills) => ({ megabytes: 1.5 + 0.25 * kills });

/** A world that no reader follows, whose people do nothing but move. */
export async function startCrowd(random) {
  const sim = await startRcSimulator({ cols: SIDE, rows: SIDE });
  const people = Array.from({ length: PEOPLE }, (_, n) =>
    sim.addPerson({ name: `Walker ${n}`, ...anyCell(random) }),
  );
  const { url, appId, appSecret } = sim;
  let moves = 0;
  return {
    sim,
    settings: { adapter: "rc-together", url, appId, appSecret, timing },
    entities: () => rcEntities(sim),
    moves: () => moves,
    keepsUpWith: (kills) => moves >= LEAST_MOVES.atFirst + kills * LEAST_MOVES.perKill,
    flood(signal, slowness) {
      const burst = () => {
        const last_present_at = new Date().toISOString();
        for (let n = 0; n < BURST; n++)
          sim.update(people[n % PEOPLE], { pos: anyCell(random), last_present_at });
        moves += BURST;
      };
      return repeat(signal, () => random.between(100, 500) * slowness(), burst);
    },
  };
}
