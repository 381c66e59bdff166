import { ERRANDS, FACES, runErrand } from "../errands.js";
import { startGateway, trial } from "../processes.js";

const describe = ({ calls, bytes }) =>
  `${calls} call${calls === 1 ? "" : "s"}, ${(bytes / 1000).toFixed(1)} KB`;

/** One round, since calls and bytes do not depend on the machine. */
export async function errands() {
  const rows = [];
  for (const errand of ERRANDS) {
    for (const [name, face] of Object.entries(FACES)) {
      const cost = await trial(async () =>
        runErrand(errand, face, await (await startGateway()).agent("runner")),
      );
      rows.push({
        work: `${errand.work}, over ${name}`,
        ours: describe(cost),
        result: cost.answer.slice(0, 30),
        target: describe(errand),
        met: cost.calls <= errand.calls && cost.bytes <= errand.bytes,
      });
    }
  }
  return rows;
}
