import { dirname, extname } from "node:path";
import { messageOf } from "../../model/errors.js";
import { packageOf, readManifest } from "./manifest.js";

/** What to do about a file that does not exist, if its package has a build that would make it. */
export function adviseBuild(file: string): string | undefined {
  const folder = packageOf(file);
  if (!folder) return undefined;
  const { scripts } = readManifest(folder);
  const script = ["build", "prepare"].find((name) => name in scripts);
  return script && `Run "npm install" and "npm run ${script}" in ${folder}`;
}

function adviseInstall(specifier: string, entry: string): string {
  const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  const folder = packageOf(entry) ?? dirname(entry);
  // Worldgate is in no registry, so npm must not be asked for it.
  if (name === "worldgate") return `Run "worldgate link" in ${folder}`;
  const { dependencies, devDependencies } = readManifest(folder);
  const isListed = name in dependencies || name in devDependencies;
  return `Run "npm install${isListed ? "" : ` ${name}`}" in ${folder}`;
}

function advise(message: string, entry: string): string | undefined {
  const [, missing] = /^Cannot find (?:package|module) '([^']+)'/.exec(message) ?? [];
  if (missing && /^[@\w][^:]*$/.test(missing)) return adviseInstall(missing, entry);
  if (missing && !extname(missing)) return "Write the file's extension in the import";
  if (/^Unknown file extension "\.m?ts"/.test(message))
    return "Name a .ts file as the adapter, or start Node with --import worldgate/register";
  if (/\.m?ts$/.test(entry) && message.includes("does not provide an export named"))
    return 'If that is a type, import it with "import type"';
  return undefined;
}

/** Why an import failed, in a line, with what to do about it where that is known. */
export function explainImportFailure(error: unknown, entry: string): string {
  const [message = ""] = messageOf(error).split("\n");
  const advice = advise(message, entry);
  return advice ? `${message}. ${advice}` : message;
}
