import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { ROOT, temporaryFolder } from "../support/cli.js";

test("a program that bundles the kit needs no package beside it", async () => {
  const contents = `
    import { createHttp } from "worldgate/adapter";
    const scope = { timing: { handshakeMs: 1000 }, signal: new AbortController().signal };
    console.log(typeof createHttp(scope, "http://world.test"));`;
  const outfile = join(temporaryFolder(), "program.cjs");
  await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: "node",
    outfile,
    logLevel: "error",
  });
  expect((await promisify(execFile)(process.execPath, [outfile])).stdout).toBe("function\n");
});
