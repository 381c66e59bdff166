import fc from "fast-check";
import { expect, test } from "vitest";
import { attempt, joinedScriptedWorld, person } from "../support/scripted.js";

const textLimit = { max: 256, unit: "utf16" };
/** As an adapter on the first kit would have it: one guard for the start of the text. */
const guard = (text, mentions) =>
  [...mentions.map(({ name }) => `@${name}`), text.replace(/^\//, "\u200b/")].join(" ");

test.each([250, 254, 255, 256, 257])("a command after %i letters stays inert", async (letters) => {
  const { scout, script } = await joinedScriptedWorld({ driver: { textLimit, compose: guard } });
  await scout.act("w", "speak", { text: `${"a".repeat(letters)} /ping 41` });
  expect(script.said.filter((part) => /^\s*\//.test(part) || part.length > 256)).toEqual([]);
  expect(script.said.join("").replace(/[\u200b ]/g, "")).toBe(`${"a".repeat(letters)}/ping41`);
});

test("an escape is made once, is never cut, and counts against the limit", async () => {
  const compose = (text, mentions) => guard(text.replaceAll("&", "&amp;"), mentions);
  const { scout, script } = await joinedScriptedWorld({ driver: { compose } });
  script.view.put(person("ann"));
  const unit = fc.constantFrom("&", "/", "é", "語", "word ", "👍🏽");
  const property = fc.asyncProperty(
    fc.string({ unit, minLength: 1, maxLength: 60, size: "max" }),
    async (text) => {
      script.sent = [];
      await scout.act("w", "speak", { text, mentions: ["ann"] });
      expect(
        script.said.filter((part) => Buffer.byteLength(part) > 40 || /^\s*\/|&(?!amp;)/.test(part)),
      ).toEqual([]);
      const whole = script.said.join("").replaceAll("&amp;", "&");
      expect(whole.replace(/[\u200b ]/g, "")).toBe(`@ann${text.replaceAll(" ", "")}`);
    },
  );
  await fc.assert(property, { seed: 12, numRuns: 40 });
});

test("a whisper leaves room for a prefix that the adapter has not declared, or exactly for one that it has", async () => {
  const listener = person("p1", undefined, { name: "Sixteen_Letters_" });
  const lengths = async (driver) => {
    const { scout, script } = await joinedScriptedWorld({ driver: { textLimit, compose: guard, ...driver } });
    script.view.put(listener);
    await scout.act("w", "speak", { text: "a".repeat(300), to: "p1" });
    return script.whispered.map(([, text]) => text.length);
  };
  const [guessed] = await lengths({});
  expect(guessed + `/minecraft:tell ${listener.name} `.length).toBeLessThanOrEqual(256);
  expect(await lengths({ whisperPrefix: ({ name }) => `/w ${name} ` })).toEqual([236, 64]);
});

test("mentions that fill a message go ahead of the text, each whole", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const names = ["A", "B", "C"].map((letter) => letter.repeat(18));
  for (const name of [...names, "D".repeat(40)]) script.view.put(person(name));
  await scout.act("w", "speak", { text: "hello", mentions: names });
  expect(script.said).toEqual([`@${names[0]} @${names[1]}`, `@${names[2]} hello`]);
  expect((await attempt(scout, "speak", { text: "x", mentions: ["D".repeat(40)] })).body.field).toBe(
    "mentions",
  );
});

test("a link is neither altered nor cut", async () => {
  const { scout, script } = await joinedScriptedWorld();
  await scout.act("w", "speak", { text: "as seen at https://social.example/@ann/1?a=b" });
  expect(script.said).toEqual(["as seen at ", "https://social.example/@ann/1?a=b"]);
});

test.each(["//", "/\u200b"])(
  "a guard that writes %j for a slash holds in a later part too",
  async (guarded) => {
    const compose = (text) => text.replace(/^\//, guarded);
    const { scout, script } = await joinedScriptedWorld({ driver: { textLimit, compose } });
    await scout.act("w", "speak", { text: `${"a".repeat(256)} /ping 41` });
    expect(script.said.at(-1)).toBe(`${guarded}ping 41`);
  },
);
