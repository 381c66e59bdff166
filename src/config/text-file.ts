import { readFileSync } from "node:fs";
import { SetupError } from "../common/setup-error.js";
import { messageOf } from "../model/errors.js";

/** Detects the encoding from the byte-order mark, or else from the zero byte of the first ASCII character. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

/** Reads a text file in UTF-8 or UTF-16, with or without a byte-order mark, and normalises its line endings. */
export function readTextFile(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new SetupError(`Cannot read ${file} (${messageOf(error)}).`);
  }
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
  // Refuse other encodings: legacy code pages cannot be told apart, and a wrong guess would corrupt a password.
  const damage = text.search(/[\ufffd\0]/);
  if (damage === -1) return text;
  const line = text.slice(0, damage).split("\n").length;
  throw new SetupError(`${file}:${line}: this is not UTF-8 or UTF-16 text. Save the file as UTF-8.`);
}
