import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { banner } from "../../src/cli/banner.js";
import { serve, temporaryFolder } from "../support/cli.js";
import { scriptedWorld } from "../support/scripted.js";

test("the page and all that it names are served without a key, under a strict policy", async () => {
  const { gateway } = await scriptedWorld();
  const page = await fetch(gateway.url);
  expect(page.headers.get("content-security-policy")).toMatch(/^default-src 'none'.*frame-ancestors 'none'/);
  expect(page.headers.get("content-security-policy")).not.toMatch(/unsafe|\*/);
  const named = [...(await page.text()).matchAll(/(?:src|href)="(.+?)"/g)].map(([, path]) => path);
  const replies = await Promise.all(named.map((path) => fetch(`${gateway.url}/${path}`)));
  expect(replies.map(({ headers }) => headers.get("content-type").split(";")[0])).toEqual([
    "image/svg+xml",
    "text/css",
    "text/javascript",
  ]);
  expect((await fetch(`${gateway.url}/dashboard/other.js`)).status).toBe(404);
});

test.each([
  ["a real config", [], /Dashboard: +http\S+\/ +\(sign in with the admin key\)/],
  ["the sandbox", ["--sandbox"], /Dashboard: +http\S+\/#key=wg_/],
])("with %s, output that is no terminal never holds the admin key", async (_, flags, line) => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "worldgate.yaml"), "worlds: {}\n");
  const { stdout, stderr } = await serve(folder, flags);
  expect(stdout).toMatch(line);
  expect(stdout + stderr).not.toContain(readFileSync(join(folder, ".worldgate/admin.key"), "utf8").trim());
});

test("a terminal gets a link with the admin key", () => {
  const { isTTY } = process.stdout;
  onTestFinished(() => void Object.assign(process.stdout, { isTTY }));
  process.stdout.isTTY = true;
  const config = { worlds: [], data: temporaryFolder() };
  const text = banner("http://127.0.0.1:8787", config, { WORLDGATE_ADMIN_KEY: "a+b&c" }, undefined);
  expect(text).toContain("http://127.0.0.1:8787/#key=a%2Bb%26c\n");
});
