import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchChromium } from "./chromium.js";

/**
 * Gives a suite one browser, and returns the function that opens the dashboard in a fresh profile.
 * Every test then also fails on a script error, a breach of the policy or a request to another origin.
 */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  }, 60_000);
  afterAll(() => browser?.close());

  return async (link, options = {}) => {
    const context = await browser.newContext({ viewport: { width: 1200, height: 760 }, ...options });
    const page = await context.newPage();
    const faults = [];
    page.setDefaultTimeout(20_000);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
    page.on(
      "request",
      (sent) => new URL(sent.url()).origin !== new URL(link).origin && faults.push(sent.url()),
    );
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(link);
    return page;
  };
}

export const linkFor = (gateway, { key }) => `${gateway.url}/#key=${key}`;
export const button = (within, name) => within.getByRole("button", { name, exact: true });
export const press = (within, name) => button(within, name).first().click();
export const follow = (page, name) => page.getByRole("link", { name }).click();
export const sees = (within, text) => within.getByText(text).first().waitFor();
export const region = (page, name) => page.getByRole("region", { name, exact: true });

export async function say(page, text) {
  await page.getByLabel("Message").fill(text);
  await page.getByLabel("Message").press("Enter");
}
