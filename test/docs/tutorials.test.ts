import { exec } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { freePort } from "../../chaos/free-port.js";
import { runExample } from "../examples/run.js";
import { temporaryFolder, worldgate } from "../support/cli.js";
import { command, serveHere } from "../support/in-process.js";
import { onPath } from "../support/needs.js";
import { codeBlocks, commandsIn, read } from "./markdown.js";

const PATH = process.env.PATH;
const shell = promisify(exec);

test.runIf(onPath("curl"))("the webhook tutorial's bot answers", async () => {
  const folder = temporaryFolder();
  const gateway = await serveHere(folder);
  const page = read("docs/tutorial-webhook.md")
    .replaceAll("http://127.0.0.1:8787", gateway.url)
    .replace(/(?<=:|listen\()3000\b/g, String(await freePort()));
  const [, create, ...steps] = commandsIn(page, "npm start -- ");
  const run = async (line) => {
    const { code, stdout, stderr } = await command(folder, line.split(" ").slice(3), {
      WORLDGATE_URL: gateway.url,
    });
    expect(code, stderr).toBe(0);
    return stdout;
  };

  const [KEY] = /wg_\S+/.exec(await run(create));
  const { secret } = JSON.parse((await shell(commandsIn(page, "curl ")[0], { env: { PATH, KEY } })).stdout);
  runExample(
    ["node", "--input-type=module", "--eval", codeBlocks(page, "js")[0]],
    gateway,
    {},
    { SECRET: secret },
  );
  for (const step of steps.slice(0, -1)) await run(step);

  await expect.poll(() => run(steps.at(-1))).toContain('said: "Pong, Scout!"');
});

test("the adapter tutorial's change fails with the message that it shows, until the adapter follows", async () => {
  const page = read("docs/tutorial-adapter.md");
  const folder = temporaryFolder();
  await worldgate(folder, commandsIn(page, "worldgate new-adapter")[0].split(" ").slice(1));
  const cwd = join(folder, "plaza");
  const edit = (file, from, to) =>
    writeFileSync(join(cwd, file), readFileSync(join(cwd, file), "utf8").replace(from, to));
  const check = () => shell('node --test --test-name-pattern "long Unicode text"', { cwd, env: { PATH } });

  edit("world.mjs", /MAX_TEXT = \d+/, "MAX_TEXT = 80");
  await expect(check()).rejects.toMatchObject({
    stdout: expect.stringContaining(codeBlocks(page, "text")[0].trim()),
  });
  edit("adapter.mjs", /textLimit: { max: \d+/, "textLimit: { max: 80");
  expect((await check()).stdout).toMatch(/^. pass 1$/m);
});
