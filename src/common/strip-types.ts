import { isRecord } from "../model/input.js";
import commonjs from "./commonjs.cjs";

const { transformSync } = commonjs.swc();

/**
 * Replaces TypeScript's types with spaces, so that every line and column stays where it was. Newer versions
 * of Node do the same with the same library.
 */
export function stripTypes(source: string, file: string): string {
  try {
    return transformSync(source, { mode: "strip-only", module: true, filename: file }).code;
  } catch (problem) {
    // The library throws plain objects.
    if (!isRecord(problem) || problem instanceof Error) throw problem;
    const advice =
      problem.code === "UnsupportedSyntax"
        ? ". Write it in plain JavaScript with types, or compile the adapter with tsc and name the .js file"
        : "";
    throw new SyntaxError(`${file}:${problem.startLine}: ${problem.message}${advice}`);
  }
}
