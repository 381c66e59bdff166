import { existsSync, lstatSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { SetupError } from "../common/setup-error.js";
import { readTextFile } from "../config/text-file.js";
import { messageOf } from "../model/errors.js";
import { canImportWorldgate, link } from "./link.js";
import { readManifest } from "./outside/manifest.js";
import { PACKAGE_ROOT } from "./setup.js";
import { toJavaScript } from "./to-javascript.js";

export interface NewAdapterFlags {
  dir?: string;
  typescript?: boolean;
}

type Files = Map<string, string>;

const TEMPLATES = join(PACKAGE_ROOT, "templates", "adapter");
const WORLDGATE = `node "${fileURLToPath(new URL("main.js", import.meta.url))}"`;
// The name is inserted unescaped into source code, a config key and a path.
const NAME = /^[a-z][a-z0-9-]{0,63}$/;

// Each is a command and what it is for. They are kept apart, since cmd has no "#" comments.
type Step = [command: string, purpose: string];

const JAVASCRIPT_STEPS: Step[] = [
  ["node --test", "Run the contract suite"],
  ["node world.mjs", "Start a fake world to try it on"],
];
const TYPESCRIPT_STEPS: Step[] = [
  ["npm test", "Run the contract suite"],
  ["npm install", "Fetch the compiler, which only the next step needs"],
  ["npm run typecheck", "Check the types"],
  ["npm run world", "Start a fake world to try it on"],
];

function readTemplates(name: string, steps: Step[]): Files {
  const list = steps.map(([command, purpose], index) => `${index + 1}. ${purpose}: \`${command}\``);
  const fill = (text: string): string =>
    text.replaceAll("__NAME__", name).replace("{{steps}}", () => list.join("\n"));
  return new Map(readdirSync(TEMPLATES).map((file) => [file, fill(readTextFile(join(TEMPLATES, file)))]));
}

/** The templates are kept in TypeScript only, so that the two languages cannot drift apart. */
function inJavaScript(files: Files): Files {
  const rename = (text: string): string => text.replace(/\.ts\b/g, ".mjs");
  return new Map(
    [...files]
      .filter(([file]) => file !== "tsconfig.json")
      .map(([file, text]) => [rename(file), rename(file.endsWith(".ts") ? toJavaScript(text, file) : text)]),
  );
}

function manifestFor(name: string, typescript: boolean): string {
  const node = "node --import worldgate/register";
  const scripts = typescript
    ? { test: `${node} --test adapter.test.ts`, typecheck: "tsc", world: `${node} world.ts` }
    : { test: "node --test" };
  const manifest = {
    name: `worldgate-${name}`,
    private: true,
    type: "module",
    exports: typescript ? "./adapter.ts" : "./adapter.mjs",
    // npm removes links whenever it changes node_modules, and then runs the script of this name.
    scripts: { ...scripts, dependencies: `${WORLDGATE} link` },
    ...(typescript && {
      devDependencies: { typescript: readManifest(PACKAGE_ROOT).devDependencies.typescript },
    }),
  };
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

function write(files: Files, folder: string): void {
  try {
    const taken = [...files.keys()].find((file) => lstatSync(join(folder, file), { throwIfNoEntry: false }));
    if (taken) throw new Error(`${taken} exists already`);
    mkdirSync(folder, { recursive: true });
    for (const [file, text] of files) writeFileSync(join(folder, file), text, { flag: "wx" });
  } catch (error) {
    throw new SetupError(`Cannot write to ${folder} (${messageOf(error)}). Name another folder with --dir.`);
  }
}

/** Writes a working adapter with its fake world, test and config, and says what to do next. */
export function newAdapter(
  name: string,
  { dir: folder = name, typescript = false }: NewAdapterFlags,
): string {
  if (!NAME.test(name)) {
    throw new SetupError(
      `${JSON.stringify(name)} is no adapter name. Use up to 64 lower-case letters, digits and dashes, starting with a letter, as in "my-world".`,
    );
  }
  const steps: Step[] = [
    ...(typescript ? TYPESCRIPT_STEPS : JAVASCRIPT_STEPS),
    [`${WORLDGATE} serve`, "In a second terminal, start the gateway"],
  ];
  const templates = readTemplates(name, steps);
  const files = typescript ? templates : inJavaScript(templates);
  const needsLinks = typescript || !canImportWorldgate(folder);
  if (typescript || (needsLinks && !existsSync(join(folder, "package.json"))))
    files.set("package.json", manifestFor(name, typescript));
  write(files, folder);
  if (needsLinks) link(folder);
  return [
    `Wrote the adapter "${name}" to ${folder}. Next, in that folder:`,
    ...steps.map(([command, purpose]) => `  ${purpose}:\n    ${command}`),
    `Then make adapter.${typescript ? "ts" : "mjs"} speak your world's protocol. The guide is ${join(PACKAGE_ROOT, "docs", "adapters.md")}`,
  ].join("\n");
}
