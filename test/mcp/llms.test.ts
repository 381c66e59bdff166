import { expect, test } from "vitest";
import { at, person, scriptedWorld } from "../support/scripted.js";

test("/llms.txt is public and short, and its examples play a whole visit in order", async () => {
  const { gateway, scout, script } = await scriptedWorld();
  const ada = person("ada", at(6, 1));
  script.view.put(ada);
  const guide = await (await fetch(`${gateway.url}/llms.txt`)).text();
  expect(Buffer.byteLength(guide)).toBeLessThan(7000);
  const [, header, scheme] = /header "(\w+): (\w+) <key>"/.exec(guide);

  // Each placeholder is filled from an earlier reply, as the guide says.
  const known = {};
  const fill = (text) => text?.replace(/{(\w+)}/g, (_all, name) => known[name]);
  const heard = [];
  for (const [example, method, path, body] of guide.matchAll(/^ {4}(GET|POST) (\S+)(?: (.+))?$/gm)) {
    if (path.startsWith("/v1/listen")) script.say(ada, "Welcome", { mentions: ["body-scout"] });
    const headers = { [header]: `${scheme} ${scout.key}` };
    const response = await fetch(gateway.url + fill(path), { method, headers, body: fill(body) });
    expect(response.status, example).toBe(200);
    const reply = await response.text();
    known.world ??= /^- (\w+): online/.exec(reply)?.[1];
    known.entity ??= /\[person, id (\w+)\]/.exec(reply)?.[1];
    known.id = /\(action (\w+)\)/.exec(reply)?.[1] ?? known.id;
    const [, name, field] = /^- (\w+): .* Input: {(\w+)\*/.exec(reply) ?? [];
    if (name) Object.assign(known, { name, input: JSON.stringify({ [field]: 1 }) });
    heard.push(reply);
  }
  const { actions } = await scout.get("/v1/actions?status=done");
  expect(
    actions
      .map(({ kind }) => kind)
      .reverse()
      .join(" "),
  ).toBe("join move move speak speak command plan leave");
  expect(heard.join()).toContain('said to you: "Welcome"');
});
