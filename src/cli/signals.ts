const onWindows = process.platform === "win32";

/** On Windows, SIGBREAK is Ctrl-Break, and SIGHUP means that the console is closing and the process soon with it. */
export const STOP_SIGNALS: readonly NodeJS.Signals[] = onWindows
  ? ["SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"]
  : ["SIGINT", "SIGTERM"];

export const RELOAD_SIGNALS: readonly NodeJS.Signals[] = onWindows ? [] : ["SIGHUP"];
