import { Client } from "undici";
import { compare, figure, median } from "../measure.js";
import { afterTrial, startGateway, startRival } from "../processes.js";

const WARM_UP = 3000;
const CALLS = 1000;
const APP = { appId: "bench", appSecret: "bench-secret" };

/** The median time of one call after another. */
async function medianMs(url, path, authorization, bodyFor) {
  const client = new Client(url);
  afterTrial(() => client.destroy());
  const headers = { authorization, "content-type": "application/json" };
  const times = [];
  for (let n = 0; n < WARM_UP + CALLS; n++) {
    const began = performance.now();
    const reply = await client.request({
      path,
      method: "POST",
      headers,
      body: JSON.stringify(bodyFor(`line ${n}`)),
    });
    const text = await reply.body.text();
    if (reply.statusCode !== 200) throw new Error(text);
    times.push(performance.now() - began);
  }
  return median(times.slice(WARM_UP));
}

export async function speak(rounds) {
  const joined = async () => {
    const simulator = await startRival("simulator", APP);
    const gateway = await startGateway(simulator);
    const scout = await gateway.agent("scout");
    return { simulator, gateway, scout, bot: (await scout.act("rc", "join")).result.entity.id };
  };
  const { through, direct } = await compare(rounds, {
    async through() {
      const { gateway, scout } = await joined();
      return medianMs(gateway.url, "/v1/worlds/rc/speak", `Bearer ${scout.key}`, (text) => ({ text }));
    },
    async direct() {
      const { simulator, gateway, bot } = await joined();
      await gateway.stop();
      const basic = `Basic ${btoa(`${APP.appId}:${APP.appSecret}`)}`;
      return medianMs(simulator.url, "/api/messages", basic, (text) => ({
        bot_id: Number(bot),
        message: { text },
      }));
    },
  });
  const added = median(through) - median(direct);
  return [
    {
      work: "`speak`, p50",
      ours: figure(median(through), " ms"),
      baseline: `The simulator directly: ${figure(median(direct), " ms")}`,
      result: `+${figure(added, " ms")}`,
      target: "≤ +2 ms",
      met: added <= 2,
    },
  ];
}
