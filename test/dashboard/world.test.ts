import { describe, expect, test } from "vitest";
import { WorldgateError } from "../../src/adapter/index.js";
import { FaultProxy } from "../../src/testing/proxy.js";
import { closing } from "../support/gateway.js";
import { onPath } from "../support/needs.js";
import { at, joinedScriptedWorld, person, thing } from "../support/scripted.js";
import { button, linkFor, press, region, say, sees, useBrowser } from "./browser.js";

describe.runIf(onPath("chromium"))("a world's page", { timeout: 60_000 }, () => {
  const open = useBrowser();

  async function onMap(entities = [], driver = {}) {
    const world = await joinedScriptedWorld({ driver });
    world.script.view.setAreas([{ id: "main", width: 9, height: 5 }]);
    for (const entity of entities) world.script.view.put(entity);
    const page = await open(linkFor(world.gateway, world.scout));
    const map = page.getByRole("application");
    await map.waitFor();
    const position = () => world.script.view.get("body-scout").position;
    return { ...world, page, map, position, cursor: page.getByLabel("Cursor", { exact: true }) };
  }

  test("a click moves, a drag only pans, and the wheel zooms", async () => {
    const { page, map, position, cursor, scout } = await onMap();
    await map.click();
    await expect.poll(position).toEqual(at(4, 2));

    const box = await map.boundingBox();
    const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
    const cell = (box.width - 72) / 9;
    await page.mouse.down();
    await page.mouse.move(x + 2 * cell, y, { steps: 3 });
    await page.mouse.up();
    await page.mouse.move(x, y);
    await sees(cursor, "2, 2");
    await page.mouse.wheel(0, 400 * Math.LN2);
    await expect
      .poll(async () => {
        await page.mouse.move(x + 2 * cell, y);
        return cursor.textContent();
      })
      .toBe("6, 2");
    await page.mouse.click(x + 2 * cell, y);
    await expect.poll(position).toEqual(at(6, 2));
    expect((await scout.get("/v1/actions?kind=move")).actions).toHaveLength(2);
  });

  test("the keyboard moves the cursor, inspects and goes, and a refusal is shown", async () => {
    const { page, map, position, cursor, script } = await onMap([
      person("Ada", at(1, 0), { props: { mood: "calm" } }),
    ]);
    await map.press("ArrowRight");
    await sees(cursor, "1, 0 · Ada");
    await page.keyboard.press("Space");
    await sees(region(page, "Inspector"), "calm");
    await expect.poll(() => page.evaluate(() => document.activeElement.ariaLabel)).toBe("Inspector");
    await page.keyboard.press("Escape");
    for (const key of ["ArrowDown", "ArrowRight", "ArrowRight", "Enter"]) await page.keyboard.press(key);
    await expect.poll(position).toEqual(at(2, 1));

    script.fail("leg", new WorldgateError("unreachable", "A wall is in the way."));
    for (const key of ["ArrowRight", "Enter"]) await page.keyboard.press(key);
    await sees(page, "A wall is in the way.");
  });

  test("a long move can be stopped", async () => {
    const move = (_avatar, _request, { signal }) =>
      new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    const { page, map, scout } = await onMap([], { move });
    await map.click();
    await press(page, "Stop");
    await button(page, "Stop").waitFor({ state: "detached" });
    expect((await scout.get("/v1/actions?kind=move")).actions).toMatchObject([{ status: "cancelled" }]);
  });

  test("names, properties and speech stay text, through edits and deletions", async () => {
    const markup = '<img src="x" onerror="document.title=1"><b>bold</b>';
    const odd = person("odd", at(2, 2), {
      name: markup,
      type: markup,
      props: { [markup]: markup, emoji: markup, color: "url(x)" },
    });
    const { page, script } = await onMap([odd]);
    const log = page.getByRole("log");
    const { id } = script.say(odd, markup);
    await expect.poll(() => log.locator("p").allTextContents()).toEqual([markup]);
    await press(page, "Entities");
    await region(page, "Entities").getByText(markup).click();
    await sees(region(page, "Inspector").locator("dd"), markup);
    expect(await page.locator("main img, main b").count()).toBe(0);

    await press(page, "Speech");
    script.view.editSpeech(id, "Second thoughts, @**Ann**", "Second thoughts, @Ann");
    await sees(log, "Second thoughts, @Ann");
    script.view.deleteSpeech(id);
    await sees(log, "All quiet");
  });

  test("speech that fails keeps its text, and a whisper stays one when the inspector closes", async () => {
    const { page, script, gateway } = await onMap();
    const friend = await gateway.agent("friend");
    await friend.act("w", "join");
    script.fail("speak", new WorldgateError("refused", "You are muted."));
    await say(page, "Hello");
    await sees(page.getByRole("alert"), "You are muted.");
    await press(page, "Send");
    await expect.poll(() => page.getByLabel("Message").inputValue()).toBe("");

    await press(page, "Entities");
    await region(page, "Entities").getByText("friend").click();
    await press(page, "Speech");
    await page.getByLabel("Recipient").selectOption("Whisper to");
    await press(page, "Close");
    await say(page, "Psst");
    await friend.event("types=speech.heard", ({ data }) => data.text === "Psst" && data.direct);
    expect(script.said).toEqual(["Hello"]);
  });

  test("a command runs from its schema, and a bad value marks its field", async () => {
    const { page } = await onMap();
    await press(page, "Commands");
    await page.getByText("Dig a hole").click();
    await page.getByLabel("depth").fill("0");
    await press(page, "Run");
    await sees(page.getByRole("alert"), "must be at least 1");
    expect(await page.getByLabel("depth").getAttribute("aria-invalid")).toBe("true");
    await page.getByLabel("depth").fill("3");
    await page.getByLabel("quietly").selectOption("false");
    await press(page, "Run");
    expect(JSON.parse(await page.locator("pre").textContent())).toEqual({ depth: 3, quietly: false });
  });

  test("10,000 entities are all there to find, in a list that stays short", async () => {
    const walls = Array.from({ length: 9999 }, (_, n) =>
      thing(`wall-${n}`, at(n % 100, Math.floor(n / 100))),
    );
    const { page, script } = await onMap(walls);
    await sees(page, "10,000 entities");
    await press(page, "Entities");
    await sees(page, "Showing 100 of 10,000");
    await page.getByLabel("Search entities").fill("wall-9998");
    await expect.poll(() => region(page, "Entities").getByRole("button").count()).toBe(1);
    script.view.remove("wall-9998");
    await sees(page, "Nothing matches");
  });

  test("an offline world gives its reason, and a lost gateway is caught up with", async () => {
    const { gateway, scout, script } = await joinedScriptedWorld();
    const portOf = () => Number(new URL(gateway.url).port);
    const front = closing(await FaultProxy.start(portOf()));
    script.view.put(person("Ada", at(1, 1)));
    const page = await open(linkFor(front, scout));
    await sees(page, "2 entities");
    script.world.setStatus("offline", "The cable was cut");
    await sees(page.getByRole("alert"), "The cable was cut");

    await gateway.stop();
    await sees(page.getByRole("alert"), "did not answer");
    await gateway.restart();
    front.targetPort = portOf();
    await sees(page, "1 entity");
    await expect.poll(() => page.getByRole("alert").count()).toBe(0);
  });
});
