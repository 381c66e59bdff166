import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const find = (program) =>
  process.env.PATH.split(delimiter)
    .map((folder) => join(folder, program))
    .find(existsSync);

/** The Chromium on the PATH, with its own traffic turned off. Its headless shell, if installed, is much lighter. */
export function launchChromium() {
  return chromium.launch({
    executablePath: find("chromium-headless-shell") ?? find("chromium"),
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-quic",
      "--no-first-run",
    ],
  });
}
