import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.js";
import { anchorsIn, linksIn, read, tableUnder } from "./markdown.js";

const pagesIn = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(".md") && !name.includes("node_modules"))
    .map((name) => join(folder, name));

const PAGES = ["README.md", ...["docs", "adapters", "examples", "templates"].flatMap(pagesIn)];

function resolves(page, link) {
  const [path, anchor] = link.split("#");
  const target = path ? join(dirname(page), path) : page;
  return existsSync(join(ROOT, target)) && (!anchor || anchorsIn(read(target)).includes(anchor));
}

test.each(PAGES)("every relative link and anchor in %s resolves", (page) => {
  const relative = linksIn(read(page)).filter((link) => !/^[a-z]+:/.test(link));
  expect(relative.filter((link) => !resolves(page, link))).toEqual([]);
});

test("the README's table lists every page of docs/ once", () => {
  const listed = tableUnder(read("README.md"), "Manual").flatMap(([page]) => linksIn(page));
  expect(listed.sort()).toEqual(pagesIn("docs").sort());
});

test("no page has the package fetched by name, since it is in no registry", () => {
  const fetching = /\b(npx( -y| --yes)?|npm (i|install|add)( -\S+)*) worldgate\b/;
  expect(PAGES.filter((page) => fetching.test(read(page)))).toEqual([]);
});
