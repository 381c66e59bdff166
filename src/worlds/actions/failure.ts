import type { Log } from "../../common/log.js";
import type { Secrets } from "../../common/secrets.js";
import { type ErrorInfo, messageOf, WorldgateError } from "../../model/errors.js";

export interface Reporter {
  log: Log;
  secrets: Secrets;
}

/** What an adapter threw, fit to show a caller. `advice` follows a failure that it did not explain. */
export function explainFailure(error: unknown, { log, secrets }: Reporter, advice: string): ErrorInfo {
  if (WorldgateError.is(error)) {
    const { native } = error.extras;
    return { ...error.toInfo(), detail: secrets.scrub(error.message), native: secrets.scrubDeep(native) };
  }
  log.error("the adapter failed unexpectedly", { error });
  const cause = secrets.scrub(messageOf(error));
  return { code: "internal", detail: `The world's adapter failed (${cause}). ${advice}` };
}
