import { expect, test } from "vitest";
import { composeMentions, findMentions } from "./mentions.js";

const people = ["Ann", "Ann Lee", "Zoë", "a.b"].map((name, id) => ({ id: String(id), name }));

test.each([
  ["hi @ann!", ["0"]],
  ["@Ann Lee, and @ZOË", ["1", "2"]],
  ["@Anna, ann, me@ann, @axb", []],
  ["@a.b @a.b", ["3"]],
])("%j mentions %j", (text, ids) => {
  expect(findMentions(text, people)).toEqual(ids);
});

test("only the real mentions survive composing, and addresses are left alone", () => {
  const text = composeMentions("ask @Ann or @@Ann, ann@example.org", [people[2]]);
  expect(findMentions(text, people)).toEqual(["2"]);
  expect(text.replaceAll("\u200b", "")).toBe("@Zoë ask @Ann or @@Ann, ann@example.org");
  expect(text).toContain("ann@example.org");
});
