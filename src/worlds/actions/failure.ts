import type { Log } from "../../common/log.js";
import type { Secrets } from "../../common/secrets.js";
import { type ErrorInfo, messageOf, WorldgateError } from "../../model/errors.js";

export interface Reporter {
  log: Log;
  secrets: Secrets;
}

/** Turns what an adapter threw into an error without secrets. `advice` is added only to an unexpected error. */
export function explainFailure(error: unknown, { log, secrets }: Reporter, advice: string): ErrorInfo {
  if (WorldgateError.is(error)) {
    const { native } = error.extras;
    return { ...error.toInfo(), detail: secrets.scrub(error.message), native: secrets.scrubDeep(native) };
  }
  log.error("the adapter failed unexpectedly", { error });
  const cause = secrets.scrub(messageOf(error));
  return { code: "internal", detail: `The world's adapter failed (${cause}). ${advice}` };
}
