// biome-ignore-all lint/suspicious/noTemplateCurlyInString: config files write variables this way
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadConfig } from "../../src/cli/find-config.js";
import { withDotEnv } from "../../src/config/environment.js";
import { temporaryFolder } from "../support/cli.js";

const CLEAN = `port: 9000
worlds:
  rc:
    adapter: rc-together
    url: https://example.rctogether.com
    appId: "123"
    appSecret: "pässword"
`;
const SETTINGS = { url: "https://example.rctogether.com", appId: "123", appSecret: "pässword" };

function load(contents, env = {}) {
  const file = join(temporaryFolder(), "gate.yaml");
  writeFileSync(file, contents);
  return loadConfig(file, env);
}

const problems = (contents, env) =>
  load(contents, env).then(
    () => [],
    (error) => error.message.split("\n").map((line) => line.replace(/^.*gate\.yaml/, "gate.yaml")),
  );

describe("a config reads like a clean one when it has", () => {
  const json = { port: 9000, worlds: { rc: { adapter: "rc-together", ...SETTINGS } } };
  test.each([
    ["a byte-order mark", `\ufeff${CLEAN}`],
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["UTF-16 LE", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
    ["UTF-16 BE", Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16()],
    ["UTF-16 without a mark", Buffer.from(CLEAN, "utf16le")],
    ["a numeric id", CLEAN.replace('"123"', "123")],
    ["a quoted port", CLEAN.replace("9000", '"9000"')],
    ["a trailing slash", CLEAN.replace(".com", ".com/")],
    ["an empty key", `${CLEAN}webhooks:\n`],
    ["JSON with tabs", JSON.stringify(json, null, "\t")],
  ])("%s", async (_name, contents) => {
    expect(await load(contents)).toMatchObject({ port: 9000, worlds: [{ id: "rc", settings: SETTINGS }] });
  });
});

test.each(["0123", "12345678901234567890", "1e5", "0x1F", "1.50", "true", "True", "-0"])(
  "the unquoted secret %s arrives as it was written",
  async (secret) => {
    expect((await load(CLEAN.replace('"pässword"', secret))).worlds[0].settings.appSecret).toBe(secret);
  },
);

test("an unquoted number with a trailing zero is still a number where one is wanted", async () => {
  expect((await load("retention:\n  days: 1.50\n")).retention.days).toBe(1.5);
});

test("variables fill in values and cannot change the structure", async () => {
  const text = CLEAN.replace("9000", "${PORT:-9001}").replace("pässword", () => "${SECRET}$${KEPT}");
  const config = await load(text, { SECRET: 'a"\nport: 1' });
  expect(config.port).toBe(9001);
  expect(config.worlds[0].settings.appSecret).toBe('a"\nport: 1${KEPT}');
});

test("the environment wins over .env, which may be UTF-16 too", () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, ".env"), Buffer.from("\ufeffA=file\r\nB=file\r\n", "utf16le"));
  expect(withDotEnv({ B: "shell" }, [folder])).toEqual({ A: "file", B: "shell" });
});

test("stray indentation in .env loses no variable, and a quoted value keeps its own", () => {
  const folder = temporaryFolder();
  writeFileSync(
    join(folder, ".env"),
    'A=1\n  \nB=2\n  # note\n\tC=3\n  # D="4\n E="x\n  \n y"\n\t\nexport F=6\n',
  );
  expect(withDotEnv({}, [folder])).toEqual({ A: "1", B: "2", C: "3", E: "x\n  \n y", F: "6" });
});

test("every problem is listed at once, by file, line and key", async () => {
  const text = `prot: 1
port: high
webhooks:
  allow:
    - 127.0.0.0/8
    - my network
worlds:
  rc:
    adapter: rc-together
    url: example.rctogether.com
    appId: \${MISSING}
    acounts: {}
  other:
    adapter: rc-togehter
`;
  expect(await problems(text)).toEqual([
    expect.stringMatching(/^gate\.yaml:1: prot is not a known key\. Did you mean "port"\?/),
    "gate.yaml:2: port must be a number.",
    "gate.yaml:6: webhooks.allow.1 must be an IP address or a range such as 10.0.0.0/8.",
    "gate.yaml:8: worlds.rc.appSecret is required.",
    "gate.yaml:10: worlds.rc.url must be a URL that starts with http:// or https://.",
    "gate.yaml:11: worlds.rc.appId needs the variable MISSING. Set it in the environment or in .env.",
    expect.stringMatching(
      /^gate\.yaml:12: worlds\.rc\.acounts is not a known key\. Did you mean "accounts"\?/,
    ),
    expect.stringMatching(/^gate\.yaml:14: worlds\.other\.adapter .*Did you mean "rc-together"\?/),
  ]);
});

test.each([
  ["an open quote", '"hunter2'],
  ["a colon", "hunter2: hunter2"],
  ["an alias", "*hunter2"],
  ["a tag", "!hunter2"],
  ["an anchor", "&hunter2"],
  ["a reserved character", "@hunter2"],
  ["a block marker", "|hunter2"],
  ["a bad escape", '"\\Uhunter22"'],
  ["a list", "[hunter2]"],
])("a secret that YAML reads as %s is refused with its line, and is not quoted", async (_name, secret) => {
  const [first, ...rest] = await problems(CLEAN.replace('"pässword"', secret));
  expect(first).toMatch(/^gate\.yaml:[78]: /);
  expect([first, ...rest].join()).not.toContain("hunter2");
});

test("a legacy code page is refused rather than guessed at", async () => {
  expect(await problems(Buffer.from(CLEAN, "latin1"))).toEqual([
    "gate.yaml:7: this is not UTF-8 or UTF-16 text. Save the file as UTF-8.",
  ]);
});

test("an unquoted variable inside braces gets a hint", async () => {
  expect((await problems("worlds: { rc: { appId: ${ID} } }"))[0]).toContain("put a variable in quotes");
});
