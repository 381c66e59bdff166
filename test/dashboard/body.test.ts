import { describe, expect, test } from "vitest";
import { onPath } from "../support/needs.js";
import { at, begin, joinedScriptedWorld, outcome, person } from "../support/scripted.js";
import { button, follow, linkFor, press, region, sees, useBrowser } from "./browser.js";

const MARKUP = '<img src="x"><b>bold</b>';
const STEPS = [{ move: { to: { x: 2, y: 0 } } }, { command: "dig", input: { depth: 1 }, times: 3 }];

/** Whether the middle of the map has the colour that the theme gives to water. */
function showsWater(canvas) {
  const { data } = canvas.getContext("2d").getImageData(canvas.width / 2, canvas.height / 2, 1, 1);
  const colour = `#${[...data.slice(0, 3)].map((part) => part.toString(16).padStart(2, "0")).join("")}`;
  return colour === getComputedStyle(canvas).getPropertyValue("--ground-water");
}

describe.runIf(onPath("chromium"))("an avatar's body and surroundings", { timeout: 60_000 }, () => {
  const open = useBrowser();

  async function onMap(driver = {}, { area = {}, ...options } = {}) {
    const world = await joinedScriptedWorld({ driver });
    world.script.view.setAreas([{ id: "main", width: 9, height: 5, ...area }]);
    const page = await open(linkFor(world.gateway, world.scout), options);
    const map = page.getByRole("application");
    await map.waitFor();
    return { ...world, page, map, cursor: page.getByLabel("Cursor", { exact: true }) };
  }

  test.each(["light", "dark"])(
    "terrain is drawn, named and kept fresh in the %s theme",
    async (colorScheme) => {
      let pond = "water";
      const terrain = (_avatar, { x, y }) => (x === 4 && y === 2 ? pond : "open");
      const { page, map, cursor } = await onMap({ terrain }, { colorScheme });
      await expect.poll(() => map.evaluate(showsWater)).toBe(true);
      expect(await page.getByLabel("Terrain").locator("li").allTextContents()).toEqual([
        "open ground",
        "water",
      ]);
      await map.hover();
      await sees(cursor, "4, 2 · water");
      pond = "hazard";
      await sees(page.getByLabel("Terrain"), "dangerous");
      expect(await region(page, "Body").count()).toBe(0);
    },
  );

  test("where y is the height, the map lies on x and z", async () => {
    const targets = [];
    const move = async (_avatar, { to }) => {
      targets.push(to);
      return { position: at(0, 0), confirmed: true };
    };
    const { page, map, cursor, script } = await onMap({ move }, { area: { up: "y" } });
    script.view.put(person("Ada", { area: "main", x: 4, y: 64, z: 2 }));
    await sees(page, "2 entities");
    await map.hover();
    await sees(cursor, "x 4, z 2 · Ada");
    await map.click();
    await sees(region(page, "Inspector"), "main (4, 64, 2)");
    await press(page, "Close");
    await map.focus();
    await map.hover();
    for (const key of ["ArrowDown", "Enter"]) await map.press(key);
    await expect.poll(() => targets).toEqual([{ x: 4, z: 3, area: "main" }]);
  });

  test("the body stays current, notices take their place among speech, and both stay text", async () => {
    const body = {
      vitals: { money: { value: 12 }, health: { value: 9, max: 10 } },
      inventory: [{ item: "ore", name: MARKUP, count: 3 }],
      conditions: [],
    };
    const { page, script } = await onMap({ body: () => body });
    const card = region(page, "Body");
    await sees(card, `${MARKUP} ×3`);
    await sees(card, /^12$/);
    body.vitals.health.value = 2;
    body.conditions.push("poisoned");
    await sees(card, "poisoned");
    expect(await card.getByRole("meter").evaluate(({ value, max }) => [value, max])).toEqual([2, 10]);

    script.say(person("Ada"), "Before");
    script.avatars.scout.view.notice("hurt", MARKUP);
    script.say(person("Ada"), "After");
    const lines = () => page.getByRole("log").locator("p").allTextContents();
    await expect.poll(lines).toEqual(["Before", MARKUP, "After"]);
    await page.reload();
    await expect.poll(lines).toEqual(["Before", MARKUP, "After"]);
    expect(await page.locator("main img, main b").count()).toBe(0);
  });

  test("a plan that the agent began shows its progress on both pages, and can be stopped", async () => {
    const move = (_avatar, _request, { signal, progress }) => {
      progress({ legsLeft: 2 });
      return new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    };
    const { page, scout } = await onMap({ move });
    const plan = await begin(scout, "plan", { steps: STEPS.toReversed() });
    await sees(region(page, "Under way"), "Step 2 of 2: move");
    await sees(region(page, "Under way"), "legsLeft: 2");
    expect(await page.getByRole("progressbar").getAttribute("value")).toBe("0.5");
    await follow(page, "Actions");
    await sees(page.getByRole("table"), "Step 2 of 2: move");

    await page.goBack();
    await press(page, "Stop");
    expect((await outcome(scout, plan)).status).toBe("cancelled");
    await region(page, "Under way").waitFor({ state: "detached" });
  });

  test("watching a plan leaves its outcome for the agent's listen, and seldom asks for me", async () => {
    const { page, script, scout } = await onMap();
    const digging = script.hold("dig");
    await begin(scout, "plan", { steps: STEPS });
    await sees(region(page, "Under way"), "Step 2 of 2: dig, run 1 of 3");
    const paths = [];
    page.on("request", (sent) => paths.push(new URL(sent.url()).pathname));
    digging.release();
    await region(page, "Under way").waitFor({ state: "detached" });
    await follow(page, "Actions");
    await sees(page, "move → dig ×3");
    await expect.poll(() => paths.filter((path) => path === "/v1/worlds").length).toBeGreaterThan(2);
    expect(paths.filter((path) => path === "/v1/me").length).toBeLessThan(2);
    const { body } = await scout.request("POST", "/v1/listen?format=text", {});
    expect(body).toContain("Your plan in w: done");
  });

  test("someone can be followed from the inspector", async () => {
    const { page, map, script } = await onMap();
    script.view.put(person("Ada", at(4, 2)));
    await sees(page, "2 entities");
    await map.click();
    await press(page, "Follow");
    await sees(page, "Following Ada");
    script.view.put(person("Ada", at(8, 2)));
    await expect.poll(() => script.view.get("body-scout").position).toEqual(at(8, 2));
    await press(page, "Stop");
    await button(page, "Stop").waitFor({ state: "detached" });
  });
});
