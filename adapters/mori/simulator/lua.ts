const OPENING = 'getBot():say("';
const CLOSING = '")';
const ESCAPE_LENGTH = 4;

/** The text of a script that is one `say` of three-digit byte escapes. Undefined for any other script. */
export function decodeSay(script: string): string | undefined {
  if (!script.startsWith(OPENING) || !script.slice(OPENING.length).endsWith(CLOSING)) return undefined;
  const body = script.slice(OPENING.length, -CLOSING.length);
  const bytes: number[] = [];
  for (let at = 0; at < body.length; at += ESCAPE_LENGTH) {
    const digits = /^\\(\d{3})$/.exec(body.slice(at, at + ESCAPE_LENGTH))?.[1];
    if (digits === undefined || Number(digits) > 255) return undefined;
    bytes.push(Number(digits));
  }
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(Uint8Array.from(bytes));
  } catch {
    return undefined;
  }
}
