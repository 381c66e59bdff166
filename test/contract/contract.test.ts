import { describe, expect, test } from "vitest";
import { adapterContract } from "worldgate/testing";
import { startToyWorld, toyAdapter } from "./toy.js";

const contractOf = (flaw, options) =>
  adapterContract({ adapter: toyAdapter(flaw), start: startToyWorld }, options);

const FLAWS = [
  ["replays history", "join", /history was replayed/],
  ["leaves bodies behind", "rejoin", /body from before leaving/],
  ["forgets its body", "restart", /came back as someone else/],
  ["only claims to move", "move", /where the move said/],
  ["speaks twice", "speak", /deep-equal/],
  ["mangles Unicode", "long Unicode text", /cut, changed or split/],
  ["disowns its echo", "own echo", /came back as someone else's/],
  ["repeats on reconnect", "reconnect without repeats", /reported twice/],
  ["fakes life", "a silent socket", /to recover/],
  ["dies of garbage", "garbage frames", /to recover/],
  ["retries bad credentials", "bad credentials", /world to fail/],
  ["shares whispers", "privacy between two avatars", /reached the other/],
  ["whispers aloud", "a reply to a whisper", /said in public/],
  ["splits after its guard", "every part is inert", /as a command/],
  ["hides its whisper prefix", "every part is inert", /long whisper was lost or said in public/],
  ["feels no harm", "body", /body to show the change/],
  ["alarms everyone", "notice", /notice reached the other/],
  ["paves the void", "terrain", /terrain to agree/],
  ["leaks its session", "no secret in any event", /secret is in an event/],
];

describe.concurrent("a sound adapter passes", () => {
  for (const check of contractOf(undefined)) test(check.name, check.run);
});

test("a guard that keeps the command prefix in front is no flaw", () =>
  contractOf("guards after the slash")
    .find(({ name }) => name === "every part is inert")
    .run());

test("a world without credentials must say so to skip their checks", async () => {
  const run = (name, noCredentials) => {
    const start = async () => ({
      ...(await startToyWorld()),
      badCredentials: undefined,
      secrets: undefined,
      noCredentials,
    });
    return adapterContract({ adapter: toyAdapter(), start })
      .find((check) => check.name === name)
      .run();
  };
  for (const name of ["bad credentials", "no secret in any event"]) {
    await expect(run(name, true)).resolves.toBeUndefined();
    await expect(run(name, undefined)).rejects.toThrow(/contract world/);
  }
});

test.concurrent.each(FLAWS)("an adapter that %s fails %j", async (flaw, name, complaint) => {
  const check = contractOf(flaw, { patienceMs: 4000 }).find((candidate) => candidate.name === name);
  await expect(check.run()).rejects.toThrow(complaint);
});

test("every check is shown to fail", () => {
  expect([...new Set(FLAWS.map(([, name]) => name))]).toEqual(contractOf(undefined).map(({ name }) => name));
});
