import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, temporaryFolder } from "../support/cli.js";
import { onPath } from "../support/needs.js";
import { hasRedis } from "../support/redis.js";

async function chaos(...args) {
  const folder = temporaryFolder();
  const child = spawn(process.execPath, ["chaos/main.js", ...args], {
    cwd: ROOT,
    env: { TMPDIR: folder, PATH: process.env.PATH },
  });
  const closed = once(child, "close");
  onTestFinished(async () => {
    // Not SIGKILL, so that it can end its processes.
    child.kill("SIGTERM");
    await closed;
  });
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), closed]);
  return { output: stdout + stderr, code, leftBehind: readdirSync(folder) };
}

test("the guarantees hold through five kills", { timeout: 240_000 }, async () => {
  const { output, code, leftBehind } = await chaos("--seed", "1", "--kills", "5");

  expect(output).toMatch(/^seed: 1\nkills: 5\n.*\nPASSED\n$/s);
  expect(code).toBe(0);
  expect(leftBehind).toEqual([]);
});

test.runIf(hasRedis())(
  "they hold on three nodes through each kind of disturbance",
  { timeout: 240_000 },
  async () => {
    const { output, code, leftBehind } = await chaos("--nodes", "3", "--seed", "1", "--kills", "5");

    expect(output).toMatch(
      /^seed: 1\nnode kills: 1\nfreezes: 1\nclean stops: 1\nRedis kills: 1\nconnection cuts: 1\n.*\nPASSED\n$/s,
    );
    expect(output).toMatch(/^commits among them: [1-9]/m);
    expect(code).toBe(0);
    expect(leftBehind).toEqual([]);
  },
);

test.runIf(hasRedis() && onPath("redis-sentinel"))(
  "they hold through a failover",
  { timeout: 240_000 },
  async () => {
    const { output, code } = await chaos("--nodes", "2", "--sentinel", "--seed", "1", "--kills", "4");

    expect(output).toMatch(/^failovers: 1\n.*\nPASSED\n$/ms);
    expect(code).toBe(0);
  },
);

test("a run without kills is refused", async () => {
  const { output, code } = await chaos("--kills", "0");

  expect(output).toContain("Give a whole number from 1 to 2000.");
  expect(code).toBe(1);
});
