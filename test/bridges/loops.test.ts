import { expect, test } from "vitest";
import { hears } from "../support/gateway.js";
import { rcWorld } from "../support/rc.js";

const speak = async (client, text) => (await client.request("POST", "/v1/worlds/rc/speak", { text })).body;

async function twoBots() {
  const { sim, gateway, scout } = await rcWorld({ config: { limits: { botExchanges: 4 } } });
  const echo = await gateway.agent("echo");
  for (const client of [scout, echo]) await client.act("rc", "join");
  return { sim, scout, echo };
}

test("two agents that answer each other for ever are capped and told so, until a person speaks", async () => {
  const { sim, scout, echo } = await twoBots();
  let [speaker, listener] = [scout, echo];
  let reply = await speak(speaker, "turn 0");
  for (let turn = 1; reply.status === "done" && turn < 50; turn++) {
    await hears(listener, `turn ${turn - 1}`);
    [speaker, listener] = [listener, speaker];
    reply = await speak(speaker, `turn ${turn}`);
  }
  expect(sim.messages).toHaveLength(9);
  expect(reply).toMatchObject({ code: "rate_limited", detail: expect.stringContaining("4 times in a row") });
  await speaker.event("types=action.finished", ({ data }) => data.action.error?.code === "rate_limited");
  expect((await speak(speaker, "once more")).code).toBe("rate_limited");

  sim.say(sim.addPerson({ name: "Ann", x: 1, y: 1 }), "carry on");
  await hears(speaker, "carry on");
  expect((await speak(speaker, "thank you")).status).toBe("done");
  await hears(listener, "thank you");
});

test("a monologue is no loop, and nor is answering a person", async () => {
  const { sim, scout, echo } = await twoBots();
  await speak(echo, "go on");
  await hears(scout, "go on");
  const ann = sim.addPerson({ name: "Ann", x: 1, y: 1 });
  for (let n = 0; n < 8; n++) expect((await speak(scout, `verse ${n}`)).status).toBe("done");
  for (let n = 0; n < 8; n++) {
    sim.say(ann, `question ${n}`);
    await hears(scout, `question ${n}`);
    expect((await speak(scout, `answer ${n}`)).status).toBe("done");
  }
});
