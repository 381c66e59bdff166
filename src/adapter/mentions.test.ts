import { expect, test } from "vitest";
import {
  composeMentions,
  composeMentionsAmong,
  findAddressed,
  findMentions,
  findNames,
  inertMentions,
  inertNames,
} from "./mentions.js";

const people = ["Ann", "Ann Lee", "Zoë", "a.b", "小明", "İpek"].map((name, id) => ({ id: String(id), name }));

test.each([
  ["hi @ann!", ["0"]],
  ["@Ann Lee, and @ZOË", ["1", "2"]],
  ["@Anna, ann, me@ann, @axb", []],
  ["@a.b @a.b", ["3"]],
  ["交给@ann 处理", ["0"]],
  ["交给＠ann处理，@小明你好", ["0", "4"]],
  ["@ann님, ถาม@zoe\u0308ดู", ["0", "2"]],
  ["İİİ @İpek", ["5"]],
  ["https://social.example/@ann/1 social.example/@ann www.x.example?by=@ann", []],
  ["见https://x.example/a，@ann 看看", ["0"]],
  ["`@ann` ``a ` @ann`` ```\n@ann\n```", []],
  ["[x](https://a.example/b)@ann", ["0"]],
  ["(https://a.example),@ann", ["0"]],
  ["https://a.example/x请@ann看", ["0"]],
  ["https://a.example/Fish_(food)/@ann https://a.example/北京/@ann", []],
  ["it`s for @ann, isn`t it", ["0"]],
  ["运行`npm i @ann`", []],
  ["@Ann-can you look?", ["0"]],
  ["田中@ann.jp @ann-ui/kit", []],
  ["192.168.1.5/@ann localhost:3000/@ann a.example:8080/@ann пример.рф/@ann", []],
  ["a lone ` and @ann", ["0"]],
  ["@ann-2 @ann@social.example @ann\u0301 @ann𝐱", []],
])("%j mentions %j", (text, ids) => {
  expect(findMentions(text, people)).toEqual(ids);
});

test("only the real mentions survive composing, and addresses are left alone", () => {
  const text = composeMentions("ask @Ann or @@Ann, ann@example.org", [people[2]]);
  expect(findMentions(text, people)).toEqual(["2"]);
  expect(text.replaceAll("\u200b", "")).toBe("@Zoë ask @Ann or @@Ann, ann@example.org");
  expect(text).toContain("ann@example.org");
});

test.each([
  "https://social.example/@ann/1",
  "run `npm i @ann/kit`",
  "ann@example.org",
  "3 @ 4",
  "@\u200bann",
])("%j is not altered", (text) => expect(inertMentions(text)).toBe(text));

test("among known people, only what could ping is altered", () => {
  expect(composeMentionsAmong("@types/node @Bob 给@ann @everyone", [], people)).toBe(
    "@types/node @Bob 给@\u200bann @\u200beveryone",
  );
});

test.each([
  ["Ann, are you there?", ["0"]],
  [" ann : hi", ["0"]],
  ["Ann Lee: hi", ["1"]],
  ["小明，你好", ["4"]],
  ["Anna, hi", []],
  ["Ann is out, I think", []],
  ["Thanks, Ann: bye", []],
  ["ann://host", []],
  ["Ann::new() and", []],
  ["ann:8080 is down", []],
  ["hi all\nAnn, there?", ["0"]],
  ["```\nann: 1\n```", []],
])("%j addresses %j", (text, ids) => {
  expect(findAddressed({ text }, people)).toEqual(ids);
});

test("bare names are found and made inert, except in links and longer words", () => {
  const text = "ANN and Zoë, not Anna or https://x.example/a.b";
  expect(findNames("bob@ann.org, ann@x.org, ann.example.com, ann-marie", people)).toEqual([]);
  expect(findNames(text, people)).toEqual(["0", "2"]);
  expect(inertNames(text, people)).toBe("A\u200bNN and Z\u200boë, not Anna or https://x.example/a.b");
});
