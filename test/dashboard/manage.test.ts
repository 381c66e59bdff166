import { describe, expect, test } from "vitest";
import { TestClient } from "../../src/testing/client.js";
import { testGateway } from "../support/gateway.js";
import { onPath } from "../support/needs.js";
import { startReceiver } from "../support/receiver.js";
import { joinedScriptedWorld, scriptedWorld } from "../support/scripted.js";
import { follow, linkFor, press, sees, useBrowser } from "./browser.js";

describe.runIf(onPath("chromium"))("managing a gateway", { timeout: 60_000 }, () => {
  const open = useBrowser();

  test("a wrong key is turned away, a right one outlasts a reload, and a revoked one signs out", async () => {
    const { gateway, scout } = await scriptedWorld();
    const page = await open(linkFor(gateway, { key: "wrong" }));
    await sees(page.getByRole("alert"), "This key is unknown");
    expect(page.url()).toBe(`${gateway.url}/`);
    await page.getByLabel("Key").fill(scout.key);
    await press(page, "Sign in");
    await sees(page, "Join as Scout");
    await page.reload();
    await sees(page, "Join as Scout");
    expect(await page.getByRole("link", { name: "Agents" }).count()).toBe(0);
    await gateway.admin.post("/v1/agents/scout/rotate");
    await sees(page, "Sign in to Worldgate");
  });

  test("the theme follows the system until it is switched", async () => {
    const gateway = await testGateway([], {});
    const page = await open(linkFor(gateway, gateway.admin), { colorScheme: "dark" });
    const scheme = () => page.evaluate(() => getComputedStyle(document.body).colorScheme);
    await sees(page, "No worlds yet");
    expect(await scheme()).toBe("dark");
    await press(page, "Switch between light and dark");
    await page.reload();
    expect(await scheme()).toBe("light");
  });

  test("the admin creates an agent, acts as it, inspects its action and deletes it", async () => {
    const { gateway } = await scriptedWorld();
    const page = await open(linkFor(gateway, gateway.admin));
    await sees(page, "Choose an agent under");
    await follow(page, "Agents");
    await press(page, "New agent");
    await page.getByLabel("Id").fill("scout");
    await press(page, "Create");
    await sees(page.getByRole("alert"), "scout");
    await page.getByLabel("Id").fill("envoy");
    await page.getByLabel("Worlds").fill("w");
    await press(page, "Create");
    const envoy = new TestClient(() => gateway.url, await page.getByLabel("Secret").inputValue());
    expect(await envoy.get("/v1/me")).toMatchObject({ id: "envoy", worlds: ["w"] });
    await page.keyboard.press("Escape");

    await page.getByLabel("Acting as").selectOption("envoy");
    await follow(page, "scripted");
    await press(page, "Join as envoy");
    await sees(page, "Leave");
    await follow(page, "Actions");
    await press(page, "Inspect");
    expect(JSON.parse(await page.locator("pre").textContent())).toMatchObject({
      kind: "join",
      agent: "envoy",
    });
    await press(page, "Close");
    await page.getByLabel("Status").selectOption("failed");
    await sees(page, "No actions to show");

    await follow(page, "Agents");
    await press(page.getByRole("row", { name: "envoy" }), "Delete");
    await press(page.getByRole("dialog"), "Delete");
    await page.getByRole("row", { name: "envoy" }).waitFor({ state: "detached" });
    expect((await envoy.request("GET", "/v1/me")).status).toBe(401);
  });

  test("a webhook is created, tested, replayed, disabled and enabled", async () => {
    const { gateway, scout } = await joinedScriptedWorld();
    await gateway.restart({ worlds: { w: { adapter: "scripted" } }, webhooks: { allow: ["127.0.0.0/8"] } });
    const receiver = await startReceiver();
    const page = await open(linkFor(gateway, gateway.admin));
    await follow(page, "Webhooks");
    await press(page, "New webhook");
    await page.getByLabel("URL").fill(receiver.url);
    await page.getByLabel("Event types").fill("speech.heard, speech.edited");
    await page.getByLabel("Headers").fill('{"X-Key": "first"}');
    await press(page, "Create");
    const secret = await page.getByLabel("Secret", { exact: true }).inputValue();
    const received = () => receiver.verified(secret).map(({ type }) => type);
    await press(page, "Close");

    await follow(page, "Deliveries");
    await sees(page, "No deliveries yet");
    await sees(page, "Headers: X-Key");
    await press(page, "Set headers");
    await page.getByRole("textbox", { name: "Headers" }).fill('{"Authorization": "second"}');
    await press(page, "Save");
    await sees(page, "Headers: Authorization");
    receiver.answer = () => 500;
    await press(page, "Send a test");
    await sees(page, "The test failed: HTTP 500");
    expect(receiver.requests[0].headers.authorization).toBe("second");
    receiver.answer = () => 200;
    await scout.act("w", "speak", { text: "One" });
    await press(page, "Replay");
    await expect.poll(received).toEqual(["speech.heard", "speech.heard"]);

    await press(page, "Disable");
    await sees(page, "It was disabled on request.");
    await scout.act("w", "speak", { text: "Two" });
    await press(page, "Enable");
    await expect.poll(received).toHaveLength(3);
  });
});
