import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { temporaryFolder } from "../support/cli.js";
import { serveHere } from "../support/in-process.js";
import { onPath } from "../support/needs.js";
import { follow, press, region, say, sees, useBrowser } from "./browser.js";

describe.runIf(onPath("chromium"))("in the sandbox", { timeout: 90_000 }, () => {
  const open = useBrowser();

  test("the printed link signs in, and each kind of world can be joined and travelled", async () => {
    const gateway = await serveHere(temporaryFolder());
    const [, link, key] = /Dashboard: +(\S+#key=(\S+))/.exec(gateway.stdout);
    const at = async (world) => (await gateway.client(key).get(`/v1/worlds/${world}/look`)).self.position;
    const page = await open(link);
    await page.getByRole("application").waitFor();
    expect(page.url()).toBe(`${gateway.url}/#/worlds/rc`);

    await press(page, "Join as Scout");
    await say(page, "Hello!");
    await sees(page.getByRole("log"), /Scout.*Hello/);

    await follow(page, "mesh");
    await sees(page, "Nothing to see from outside");
    await press(region(page, "World"), "Join as Scout");
    await sees(region(page, "general"), "Greeter (simulated)");
    await press(page, "Go to workshop");
    await sees(region(page, "workshop"), /^Here$/);
    expect((await at("mesh")).area).toBe("workshop");

    await follow(page, "mmo");
    await press(page, "Join as Scout");
    await page.getByRole("button", { name: "Find me" }).waitFor();
    await page.getByLabel("Layer").selectOption("underground");
    await page.getByRole("button", { name: "Find me" }).waitFor({ state: "detached" });

    await follow(page, "space");
    await press(page, "Join as Scout");
    await sees(region(page, "Hearth Station"), /^Here$/);
    await page.getByRole("application").press("ArrowRight");
    await sees(page.getByLabel("Cursor", { exact: true }), "Tinder");
    await page.keyboard.press("Enter");
    await sees(region(page, "World"), "Tinder Belt");
    expect((await at("space")).area).toBe("tinder");
  });

  test("the admin acts as scout from the start, and every page fits 375 pixels", async () => {
    const folder = temporaryFolder();
    const gateway = await serveHere(folder);
    const key = readFileSync(join(folder, ".worldgate/admin.key"), "utf8").trim();
    const page = await open(`${gateway.url}/#key=${key}`, { viewport: { width: 375, height: 700 } });
    const overflow = () =>
      page.evaluate(() =>
        Math.max(
          ...["html", "main"]
            .map((name) => document.querySelector(name))
            .map((box) => box.scrollWidth - box.clientWidth),
        ),
      );
    await press(page, "Join as Scout");
    await sees(page, "Leave");
    expect(await overflow()).toBe(0);
    for (const [name, text] of [
      ["Agents", "Replace key"],
      ["Webhooks", "No webhooks yet"],
      ["Actions", "Inspect"],
    ]) {
      await follow(page, name);
      await sees(page, text);
      expect(await overflow()).toBe(0);
    }
  });
});
