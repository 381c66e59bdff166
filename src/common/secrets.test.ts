import { expect, it } from "vitest";
import { REDACTED, Secrets } from "./secrets.js";

function knowing(settings, parent = undefined) {
  const secrets = new Secrets(parent);
  secrets.addFrom(settings);
  return secrets;
}

it("removes a secret as it is, and as a URL or JSON would spell it", () => {
  const password = 'p@ss "word"';
  const text = [password, encodeURIComponent(password), JSON.stringify(password)].join(" ");
  expect(knowing({ password }).scrub(text)).toBe(`${REDACTED} ${REDACTED} "${REDACTED}"`);
});

it("finds secrets in nested fields, lists and URLs, and leaves the rest", () => {
  const secrets = knowing({
    name: "scout",
    token: "abc",
    accounts: { scout: { appSecret: "first" } },
    apiKeys: ["second"],
    url: "wss://me:th%40ird@world.test/?token=fourth&room=lobby",
  });
  expect(secrets.scrub("first second th@ird fourth")).toBe(Array(4).fill(REDACTED).join(" "));
  expect(secrets.scrub("scout abc lobby")).toBe("scout abc lobby");
});

it("leaves nothing of a secret that contains another", () => {
  const avatar = knowing({ password: "open" }, knowing({ token: "open-sesame" }));
  expect(avatar.scrub("open-sesame")).toBe(REDACTED);
});

it("keeps an avatar's secrets from censoring the world", () => {
  const world = knowing({ token: "shared" });
  expect(knowing({ password: "hello" }, world).scrub("hello shared")).toBe(`${REDACTED} ${REDACTED}`);
  expect(world.scrub("hello")).toBe("hello");
});

it("forgets old tokens, but never a configured secret for their sake", () => {
  const secrets = knowing({ password: "hunter2" });
  for (let count = 1000; count < 2000; count++) secrets.add(`token-${count}`);
  expect(secrets.scrub("hunter2 token-1999 token-1000")).toBe(`${REDACTED} ${REDACTED} token-1000`);
});

it("cleans a copy of any value", () => {
  const value = { list: ["a hunter2"], token: "unknown", "set-cookie": ["id=1"], tokens: 3, big: 1n };
  const secrets = knowing({ password: "hunter2" });
  expect(secrets.scrubDeep(value)).toEqual({
    list: [`a ${REDACTED}`],
    token: REDACTED,
    "set-cookie": REDACTED,
    tokens: 3,
    big: "1",
  });
  expect(value.list).toEqual(["a hunter2"]);
  expect(secrets.scrubDeep(new Error("bad hunter2"))).toContain(`bad ${REDACTED}`);
  const loop = {};
  loop.self = loop;
  expect(JSON.stringify(secrets.scrubDeep(loop))).toContain("[too deep]");
});
