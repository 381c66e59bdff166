import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import { expect, test } from "vitest";
import * as exported from "worldgate/client";
import { ROOT } from "../support/cli.js";
import { scriptedWorld } from "../support/scripted.js";

const bundle = () =>
  build({
    absWorkingDir: ROOT,
    entryPoints: [join(ROOT, "dist/src/client/index.js")],
    bundle: true,
    globalName: "client",
    platform: "browser",
    metafile: true,
    write: false,
  });

test("the built client imports nothing from outside its folder", async () => {
  const files = Object.keys((await bundle()).metafile.inputs);
  expect(files).toContain("dist/src/client/bot/bot.js");
  expect(files.filter((file) => !file.startsWith("dist/src/client/"))).toEqual([]);
});

test("it works with only web globals, and calls the page's origin by default", async () => {
  const { gateway, scout } = await scriptedWorld();
  const web = { fetch, URL, Headers, AbortController, TextDecoder, crypto, setTimeout, clearTimeout };
  const page = { ...web, location: { origin: gateway.url } };
  const { Worldgate } = runInNewContext(`${(await bundle()).outputFiles[0].text}; client`, page);
  const client = new Worldgate({ key: scout.key });
  const { id } = await client.join("w");
  const events = client.events({ after: "start", filter: { types: ["action.finished"] } });
  expect((await events.next()).value.data.action.id).toBe(id);
  await events.return();
});

test("its exports are deliberate", () => {
  expect(Object.keys(exported).sort()).toEqual([
    "Bot",
    "WebhookVerificationError",
    "Worldgate",
    "WorldgateApiError",
    "verifyWebhook",
  ]);
});
