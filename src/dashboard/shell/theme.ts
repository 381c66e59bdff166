import { savedTheme } from "./memory.js";

export const THEME_CHANGED = "themechange";

const systemDark = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = (): string => (systemDark.matches ? "dark" : "light");

export function applyTheme(): void {
  document.documentElement.dataset.theme = savedTheme.get() ?? systemTheme();
  dispatchEvent(new Event(THEME_CHANGED));
}

/** Switching back to the system's theme follows the system again. */
export function toggleTheme(): void {
  const next = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  savedTheme.set(next === systemTheme() ? undefined : next);
  applyTheme();
}

systemDark.addEventListener("change", applyTheme);
