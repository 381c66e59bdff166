import { describe, expect, test } from "vitest";
import { operations } from "../../src/api/operations/index.js";
import { stage } from "../events/stage.js";
import { startReceiver } from "../support/receiver.js";
import { at, person, scriptedWorld, storeBytes, thing } from "../support/scripted.js";
import { openSse } from "../support/sse.js";
import { bearer, dial, LOOPBACK_WEBHOOKS, openStreams } from "./support.js";

const SIGNING_SECRET = `whsec_${"s".repeat(32)}`;

/** All that a client gets from the routes that read, from `listen`, and about the hidden entity. */
async function everythingRead(client) {
  const paths = operations
    .filter(({ method, path }) => method === "GET" && !/stream|socket/.test(path))
    .map(({ path }) => path.replace("{world}", "w").replace("entities/{id}", "entities/chest"));
  paths.push("/v1/worlds/w/look?format=text", "/v1/actions?agent=scout", "/v1/events?after=start&own=true");
  const replies = await Promise.all(paths.map((path) => client.request("GET", path)));
  replies.push(await client.request("POST", "/v1/listen"));
  return JSON.stringify(replies.map(({ body }) => body));
}

test("no agent reads another's whispers, view, actions or webhooks, and nobody reads credentials", async () => {
  const { gateway, scout, script } = await scriptedWorld();
  await gateway.restart({ worlds: { w: { adapter: "scripted" } }, ...LOOPBACK_WEBHOOKS });
  const [rival, receiver] = [await gateway.agent("rival"), await startReceiver()];
  await rival.act("w", "join");
  await rival.post("/v1/webhooks", { url: receiver.url });
  const sse = await openSse(`${gateway.url}/v1/events/stream`, rival.key);
  const socket = await dial(gateway, bearer(rival));

  await scout.act("w", "join", { account: { username: "scout", password: "the-password" } });
  await gateway.agent("friend").then((friend) => friend.act("w", "join"));
  const { view } = script.avatars.scout;
  script.say(person("ada"), "private-whisper", { direct: true }, view);
  view.put(thing("chest", at(1, 1), { name: "private-view" }));
  await scout.act("w", "speak", { text: "private-action", to: "body-friend" });
  await scout.post("/v1/webhooks", {
    url: `${(await startReceiver()).url}/private-webhook`,
    secret: SIGNING_SECRET,
  });
  script.say(person("ada"), "for everyone");
  const pushed = () => [sse.frames, socket.frames, receiver.requests].map((got) => JSON.stringify(got));
  await expect.poll(pushed).toEqual(Array(3).fill(expect.stringContaining("for everyone")));

  const [own, others] = [await everythingRead(scout), await everythingRead(rival)];
  for (const kind of ["whisper", "view", "action", "webhook"]) expect(own).toContain(`private-${kind}`);
  expect(others).toContain("for everyone");
  expect(others + pushed()).not.toContain("private-");
  const anywhere = own + others + (await everythingRead(gateway.admin)) + gateway.logs + storeBytes(gateway);
  for (const secret of ["the-password", SIGNING_SECRET, scout.key]) expect(anywhere).not.toContain(secret);

  await gateway.admin.request("DELETE", "/v1/agents/scout");
  const namesake = await gateway.agent("scout");
  await namesake.act("w", "join");
  expect(script.sent.at(-1)).toMatchObject({ verb: "join", account: undefined });
  expect(await everythingRead(namesake)).not.toContain("private-");
});

describe.each([
  ["rotating the key", "POST", "/v1/agents/scout/rotate", {}],
  ["deleting the agent", "DELETE", "/v1/agents/scout", undefined],
  ["taking a grant away", "PATCH", "/v1/agents/scout", { worlds: ["yard"] }],
])("%s", (_name, method, path, body) => {
  test("ends its stream, socket, long poll and listen, and nobody else's", async () => {
    const { gateway, scout, say, cursor } = await stage();
    const address = `${gateway.url}/v1/events/stream`;
    const bystander = await openSse(address, (await gateway.agent("other")).key);
    const sse = await openSse(address, scout.key);
    const socket = await dial(gateway, bearer(scout));
    const waiting = [
      scout.get(`/v1/events?after=${await cursor()}&wait=120`),
      scout.post("/v1/listen", { wait: 120, filter: { types: ["speech.heard"] } }),
    ];
    await expect.poll(() => openStreams(gateway)).toBe(5);

    await gateway.admin.request(method, path, body);
    say("afterwards");
    expect(await Promise.all(waiting)).toMatchObject([{ events: [] }, { events: [] }]);
    await expect.poll(() => [sse.ended, socket.ended]).toEqual([true, true]);
    expect([...sse.events(), ...socket.frames]).toEqual([]);
    await expect.poll(() => bystander.events()).toHaveLength(1);
    await expect.poll(() => openStreams(gateway)).toBe(1);
  });
});
