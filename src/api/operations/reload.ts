import { z } from "zod";
import { NoFields, type Operation, operation } from "../operation.js";
import { problemOf } from "../problem.js";
import type { NodeReload } from "../reloads.js";

/** Lists each problem once. If only some nodes have a problem, it is prefixed with their ids. */
function problemsOf(reports: NodeReload[]): string[] {
  return [...new Set(reports.flatMap(({ problems }) => problems))].map((problem) => {
    const nodes = reports.filter(({ problems }) => problems.includes(problem)).map(({ node }) => node);
    return nodes.length === reports.length ? problem : `node ${nodes.join(", ")}: ${problem}`;
  });
}

export const reloadOperations: Operation[] = [
  operation({
    name: "reload",
    method: "POST",
    path: "/v1/reload",
    summary: "Have every node read its config file again. Any problems come as a 422 that lists them.",
    access: "admin",
    body: NoFields,
    replies: {
      200: {
        description: "Every node has the new config",
        json: z.object({
          nodes: z.int().describe("How many nodes reloaded"),
          restartNeeded: z.array(z.string()).describe("Changed keys that take effect only on a restart"),
        }),
      },
    },
    async run({ core }) {
      const reports = await core.reloads.everywhere();
      const problems = problemsOf(reports);
      if (problems.length === 0) {
        const restartNeeded = [...new Set(reports.flatMap((report) => report.restartNeeded))];
        return { json: { nodes: reports.length, restartNeeded } };
      }
      const failed = reports.filter((report) => report.problems.length > 0).length;
      const where = failed < reports.length ? ` on ${failed} of ${reports.length} nodes` : "";
      const detail = [`The config was not reloaded${where}. Mend this, and reload again:`, ...problems].join(
        "\n",
      );
      const refusal = problemOf({ code: "refused", detail });
      return { status: refusal.status, json: { ...refusal, problems } };
    },
  }),
];
