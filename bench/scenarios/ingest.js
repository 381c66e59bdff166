import { once } from "node:events";
import { compare, perSecond, ratioRow } from "../measure.js";
import { startGateway, startRival } from "../processes.js";
import { moves, speech, startWorld } from "../world.js";

const WARM_UP = 30_000;
const FRAMES = 200_000;
const IDLE_WEBHOOKS = 1000;
const IDLE_FILTERS = [
  { types: ["speech.edited"] },
  { addressed: true },
  { match: "^never$" },
  { types: ["entity.appeared", "entity.left"] },
];

/** Returns how to pour frames into a gateway and wait until they are committed, which a last word shows. */
export async function pourer(world, gateway) {
  let words = 0;
  let { next: cursor } = await gateway.admin.get("/v1/events?limit=1");
  return async (frames) => {
    const heard = gateway.admin.get(`/v1/events?types=speech.heard&match=^done&wait=120&after=${cursor}`);
    world.send(frames);
    world.send(speech(`done ${++words}`));
    const { events, next } = await heard;
    if (events[0]?.data.text !== `done ${words}`) throw new Error("The gateway did not take the frames in");
    cursor = next;
  };
}

export async function ingest(rounds) {
  const [steps, turns] = [false, true].map((turning) => [
    moves(0, WARM_UP, { turning }),
    moves(WARM_UP, FRAMES, { turning }),
  ]);
  const rateOf = async (pour, [warmUp, frames] = steps) => {
    await pour(warmUp);
    return perSecond(FRAMES, () => pour(frames));
  };
  const throughGateway = async (webhooks, load) => {
    const world = await startWorld();
    const gateway = await startGateway(world);
    const scout = await gateway.agent("scout");
    for (let n = 0; n < webhooks; n++) {
      await scout.post("/v1/webhooks", { url: world.url, filter: IDLE_FILTERS[n % IDLE_FILTERS.length] });
    }
    return rateOf(await pourer(world, gateway), load);
  };
  const { plain, hooked, turning, bare } = await compare(rounds, {
    plain: () => throughGateway(0),
    hooked: () => throughGateway(IDLE_WEBHOOKS),
    turning: () => throughGateway(0, turns),
    async bare() {
      const world = await startWorld();
      const { child } = await startRival("bare-parser", { world: world.url });
      return rateOf((bytes) =>
        Promise.all([world.send(bytes), world.send(speech("done")), once(child, "message")]),
      );
    },
  });
  return [
    ratioRow("Frames into state and log", plain, "`ws` and `JSON.parse`", bare, { atLeast: 0.3 }),
    ratioRow("The same with 1,000 webhooks that do not match", hooked, "With none", plain, { atLeast: 0.8 }),
    ratioRow(
      "The same when every move is a turn too: two events a frame",
      turning,
      "`ws` and `JSON.parse`",
      bare,
      { atLeast: 0.2 },
    ),
  ];
}
