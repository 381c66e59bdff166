import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, temporaryFolder, worldgate } from "../../../test/support/cli.js";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const unindented = (code) => code.replace(/^ +/gm, "");
const blocks = (path, language) =>
  [...read(path).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(([, code]) => code);

test("the guide's excerpts are the example's source", () => {
  const excerpts = blocks("docs/adapters.md", "js");
  const source = unindented(read("examples/irc-adapter/index.js"));
  expect(excerpts).not.toEqual([]);
  for (const excerpt of excerpts) expect(source).toContain(unindented(excerpt));
});

test("the README's config loads the example in plain Node", async () => {
  const folder = temporaryFolder();
  const [config] = blocks("examples/irc-adapter/README.md", "yaml");
  writeFileSync(join(folder, "worldgate.yaml"), config.replace("./examples", join(ROOT, "examples")));
  expect(await worldgate(folder, ["check"])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("irc: irc"),
  });
});
