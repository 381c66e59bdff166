import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Bot, Worldgate } from "worldgate/client";
import { ROOT } from "../support/cli.js";
import { startSandbox } from "../support/in-process.js";
import { runExample } from "./run.js";

async function sandbox(...ids) {
  const gateway = await startSandbox();
  return [gateway, ...(await Promise.all(ids.map(gateway.agent)))];
}

const read = (path) => readFileSync(join(ROOT, path), "utf8");

test("bot.js, in under 30 lines, works unchanged in every world with speech", {
  timeout: 90_000,
}, async () => {
  expect(read("examples/bot.js").split("\n").length).toBeLessThan(30);
  const [gateway, dice, asker] = await sandbox("dice", "asker");
  const { worlds } = await asker.get("/v1/worlds");
  const ids = worlds.filter(({ capabilities }) => capabilities.includes("speak")).map(({ id }) => id);
  expect(ids).toEqual(expect.arrayContaining(["city", "mesh", "mori", "rc", "space", "wave"]));
  await Promise.all(ids.map((id) => asker.act(id, "join")));
  const bot = runExample(["node", "examples/bot.js"], gateway, dice);

  const converse = async (id) => {
    const hears = async (pattern) => {
      const isIt = ({ data }) =>
        !data.relayed && pattern.test((data.plain ?? data.text).replace(/^@asker /i, ""));
      return (await asker.event(`worlds=${id}&types=speech.heard`, isIt)).data;
    };
    const mentions = [(await hears(/^I roll dice/)).speaker.id];
    await asker.act(id, "speak", { text: "/roll 1", mentions });
    await hears(/^You rolled 1 of 1\.$/);
    await asker.act(id, "speak", { text: "And now {bot:roll 20}, please" });
    await hears(/^You rolled \d+ of 20\.$/);
    await asker.act(id, "speak", { text: "/help", mentions });
    await hears(/^Commands: help .*roll/);
    await asker.act(id, "speak", { text: "Thank you", mentions });
    await hears(/^Any time, asker/i);
  };
  const outcomes = await Promise.all(
    ids.map((id) => converse(id).catch((error) => `${id}: ${error.message}`)),
  );
  expect({ failures: outcomes.filter(Boolean), stderr: bot.stderr }).toEqual({ failures: [], stderr: "" });
  // Each request is answered once, and its copy across the sandbox's bridge not at all.
  const requests = await dice.events("match=bot:roll");
  const answered = (await dice.get("/v1/actions?kind=speak&limit=1000")).actions.map(
    ({ input }) => input.replyTo,
  );
  const answers = (kept) =>
    requests
      .filter(({ data }) => kept(data))
      .map(({ data }) => answered.filter((id) => id === data.id).length);
  expect(answers(({ speaker }) => speaker.agent === "asker")).toEqual(ids.map(() => 1));
  expect(new Set(answers(({ relayed }) => relayed))).toEqual(new Set([0]));
});

test("a streamed reply grows in place in the worlds that can edit", async () => {
  const [gateway, teller, asker] = await sandbox("teller", "asker");
  const controller = new AbortController();
  const errors = [];
  const worlds = ["mesh", "wave"];
  const sees = (world, type, text) =>
    asker.event(`worlds=${world}&types=speech.${type}`, ({ data }) => data.text === text);
  const bot = new Bot(new Worldgate({ url: gateway.url, key: teller.key }), {
    worlds,
    greeting: "Ready",
    onError: (error) => errors.push(error),
  });
  bot.command("tell", async function* ({ event }) {
    yield "Once upon ";
    await sees(event.world, "heard", "Once upon");
    yield "a time";
  });
  await Promise.all(worlds.map((world) => asker.act(world, "join")));
  const ended = bot.run({ signal: controller.signal });
  const ask = async (world) => {
    const { speaker } = (await sees(world, "heard", "Ready")).data;
    // Not {bot:tell}, which a resident would quote and so run a second time.
    await asker.act(world, "speak", { text: "/tell", mentions: [speaker.id] });
    const { id } = (await sees(world, "heard", "Once upon")).data;
    expect((await sees(world, "edited", "Once upon a time")).data.id).toBe(id);
  };
  await Promise.all(worlds.map(ask)).finally(() => controller.abort());
  await ended;
  expect(errors).toEqual([]);
});

test("the manual's first program runs as it stands", async () => {
  const [gateway, agent] = await sandbox("reader");
  const [, program] = /```js\n(.*?)```/s.exec(read("docs/client.md"));
  const run = runExample(["node", "--input-type=module", "--eval", program], gateway, agent);
  expect(await run.exited).toBe(0);
  expect(run.stdout).toMatch(/simulated/i);
});
