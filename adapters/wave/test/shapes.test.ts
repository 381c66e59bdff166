import { Hono } from "hono";
import { expect, test } from "vitest";
import { closing } from "../../../test/support/gateway.js";
import { worldNow } from "../../simulation/clock.js";
import { SimulationServer } from "../../simulation/server.js";
import { hasRecording, isFetch, readRecording } from "./recording.js";
import { ANN, joined, RPC, SCOUT, TOKEN } from "./support.js";

const KEYED_BY_DATA = ["blips", "threads", "elements", "participantRoles"];

/** Every path in a value, with the type that it ends in. */
function shapeOf(value, path) {
  if (value === null || typeof value !== "object")
    return [`${path}: ${value === null ? null : typeof value}`];
  const isList = Array.isArray(value);
  const anyKey = isList || KEYED_BY_DATA.includes(path.split(".").at(-1));
  return [
    `${path}: ${isList ? "list" : "object"}`,
    ...Object.entries(value).flatMap(([key, item]) =>
      shapeOf(item, `${path}.${anyKey ? (item?.type ?? "*") : key}`),
    ),
  ];
}

/** The shapes of all that a server sent in these exchanges, by what was asked. */
function shapesOf(lines) {
  const shapes = lines.flatMap(({ kind, path, request, status, reply }) => {
    if (kind === "callback") return request ? shapeOf(request, "bundle") : [];
    const asked = path === RPC ? request[0].method : path.split("/").at(-1);
    return status === 500 ? [`${asked} 500`] : shapeOf(reply, `${asked} ${status}`);
  });
  return [...new Set(shapes)].sort();
}

test.runIf(hasRecording)("the simulator answers the recorded session in the server's shapes", async () => {
  const recorded = readRecording().filter(({ kind }) => kind !== "truth");
  const { sim, world, lobby, say, setEditing, robot } = await joined({ publicUrl: true });
  const lines = [];
  async function ask(method, path, request, token) {
    const body = request instanceof URLSearchParams ? request : JSON.stringify(request);
    const reply = await fetch(sim.url + path, {
      method,
      body,
      headers: { authorization: `Bearer ${token}` },
    });
    const text = await reply.text();
    lines.push({
      path,
      request,
      status: reply.status,
      reply: reply.status === 500 ? text : JSON.parse(text),
    });
    return lines.at(-1).reply;
  }
  const { clientId, clientSecret } = sim.account("other");
  const form = { grant_type: "client_credentials", client_id: clientId, client_secret: clientSecret };
  const { access_token: token } = await ask("POST", TOKEN, new URLSearchParams(form));
  const capabilities = await (await fetch(`${robot.url}/_wave/capabilities.xml`)).text();
  const app = new Hono().get("*", (c) => c.text(capabilities)).post("*", (c) => c.json([]));
  const hook = closing(await SimulationServer.start({ app }));
  await ask("PUT", `/api/robots/${SCOUT}/url`, { url: hook.url }, token);
  await ask("PUT", `/api/robots/${SCOUT}/url`, { url: hook.url }, sim.ownerToken);
  await ask("POST", `/api/robots/${SCOUT}/verify`, undefined, sim.ownerToken);

  const place = { waveId: lobby.waveId, waveletId: "wave.test/conv+root" };
  const run = async (method, params = {}) =>
    (await ask("POST", RPC, [{ id: "op-0", method, params: { ...place, ...params } }], token))[0];
  const sentIn = (method) => recorded.filter(({ request }) => request?.[0]?.method === method);
  const digest = async () => (await run("robot.search", { query: "in:inbox" })).data.searchResults.digests[0];
  world.setParticipant(lobby, ANN, clientId, true);
  const draft = say("are you there?");
  setEditing(draft, true);
  await run("robot.fetchWave");
  await expect.poll(worldNow).toBeGreaterThan(draft.lastModifiedTime);
  const { lastModified } = await digest();
  setEditing(draft, false);
  world.setParticipant(lobby, ANN, "cy@wave.test", true);
  expect(await digest()).toMatchObject({ lastModified });

  const repeat = ({ request: [{ method, params }] }, blipId) => run(method, { ...params, ...place, blipId });
  const { newBlipId: blipId } = (await repeat(sentIn("wavelet.appendBlip")[0])).data;
  await repeat(sentIn("document.modify")[0], blipId);
  await run("document.insertInlineBlip", {
    blipId,
    index: 4,
    blipData: { blipId: "TBD_1", content: "inline" },
  });
  // The person made that reply, whose requests were not recorded.
  lines.pop();
  for (const line of sentIn("document.appendMarkup")) await repeat(line, blipId);
  const outline = ({ content, elements }) => [
    content,
    Object.entries(elements).map(([at, { type }]) => [at, type]),
  ];
  const marked = recorded.findLast((line) => line.step === "markup" && isFetch(line)).reply[0].data.blips;
  expect(outline((await run("robot.fetchWave")).data.blips[blipId])).toEqual(
    outline(marked[sentIn("document.modify")[0].request[0].params.blipId]),
  );

  const bundles = () =>
    hook.requests.filter(({ method }) => method === "POST").map(({ body }) => JSON.parse(body));
  await expect.poll(() => bundles().at(-1)?.wavelet.version).toBe(lobby.version);
  lines.push(...bundles().map((request) => ({ kind: "callback", request })));
  for (const id of lobby.blips.keys()) world.remove(lobby, ANN, id);
  expect(await digest()).toMatchObject({ lastModified: -1, blipCount: 0, snippet: "" });
  await run("robot.fetchWave");
  expect(shapesOf(lines)).toEqual(shapesOf(recorded));
});
