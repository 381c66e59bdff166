import { type DestinationStream, type LevelWithSilent, type Logger as Pino, pino } from "pino";
import { Secrets } from "./secrets.js";

type Fields = Record<string, unknown>;
type Level = "debug" | "info" | "warn" | "error";

/** Structured logging with known secrets removed. */
export type Log = Record<Level, (message: string, fields?: Fields) => void>;

export interface ParentLog extends Log {
  child(bindings: Fields, secrets?: Secrets): ParentLog;
  /** Sets the level of the root log and of all its children. */
  setLevel(level: LevelWithSilent): void;
}

function wrap(gate: Pino, target: Pino, secrets: Secrets): ParentLog {
  const at =
    (level: Level) =>
    (message: string, fields: Fields = {}): void => {
      if (gate.isLevelEnabled(level)) target[level](secrets.scrubFields(fields), secrets.scrub(message));
    };
  return {
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    child: (bindings, own = secrets) => wrap(gate, target.child(bindings, { level: "debug" }), own),
    setLevel(level) {
      gate.level = level;
    },
  };
}

/** JSON lines, on standard error unless told otherwise: standard output is for people. */
export function createLog(
  level: LevelWithSilent,
  destination: DestinationStream = process.stderr,
): ParentLog {
  const options = {
    level,
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string): Fields => ({ level: label }) },
  };
  // A pino child fixes its level when it is made, so every child checks the root's level instead.
  const root = pino(options, destination);
  return wrap(root, root, new Secrets());
}
