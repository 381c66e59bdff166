import { describe, expect, it } from "vitest";
import { hears } from "../support/gateway.js";
import { numbered, stage, texts } from "./stage.js";

const SPEECH = "/v1/events?types=speech.heard";

describe("reading events", () => {
  it("waits for the first event that passes the filter", async () => {
    const { scout, say, views, cursor } = await stage();
    const poll = scout.get(`${SPEECH}&after=${await cursor()}&wait=20`);
    views.hall.native("noise", {});
    await cursor();
    say("hello");
    const { events, next } = await poll;
    expect(events).toMatchObject([
      { id: next, type: "speech.heard", world: "hall", data: { text: "hello" } },
    ]);
  });

  it("ends an empty wait with a cursor past what was not wanted", async () => {
    const { scout, cursor } = await stage();
    const next = await cursor();
    expect(await scout.get(`${SPEECH}&after=start&wait=0.05`)).toEqual({ events: [], next });
  });

  it("gives each event once and in order, from the store and from memory", async () => {
    const { scout, say, cursor } = await stage();
    const all = numbered(9000);
    for (const text of all) say(text);
    await cursor();
    expect(texts(await scout.events("types=speech.heard"))).toEqual(all);
  });

  it("gives the latest events without a cursor, and continues from there", async () => {
    const { scout, say, views, cursor } = await stage();
    for (const text of ["a", "b", "c"]) {
      say(text);
      for (let count = 0; count < 600; count++) views.hall.native("noise", {});
    }
    await cursor();
    const { events, next } = await scout.get(`${SPEECH}&limit=2`);
    expect(texts(events)).toEqual(["b", "c"]);
    say("d");
    expect(texts((await scout.get(`${SPEECH}&after=${next}&wait=20`)).events)).toEqual(["d"]);
  });

  it("bounds a reply by size, with and without a cursor", async () => {
    const { scout, say, cursor } = await stage();
    for (const text of numbered(30)) say(text.padEnd(400_000));
    await cursor();
    const read = async (query) => texts((await scout.get(SPEECH + query)).events).map(Number);
    expect(await read("&after=start")).toEqual([0, 1, 2]);
    expect(await read("")).toEqual([27, 28, 29]);
  });

  it("resumes across a restart", async () => {
    const { scout, say, restart } = await stage();
    say("seen");
    const { id } = await hears(scout, "seen");
    say("just before the stop");
    await restart();
    say("after");
    await hears(scout, "after");
    expect(texts(await scout.events("types=speech.heard", id))).toEqual(["just before the stop", "after"]);
  });

  it("names the field at fault", async () => {
    const { scout } = await stage();
    for (const query of ["after=12", "types=speach.*", "match=(", "wait=soon", "limit=0"]) {
      const { status, body } = await scout.request("GET", `/v1/events?${query}`);
      expect([status, body.code]).toEqual([400, "invalid_request"]);
      expect(body.field).toContain(query.split("=")[0]);
    }
  });
});

describe("filters", () => {
  it("choose by world, type, addressee, speaker and text", async () => {
    const { scout, say, whisper, views, cursor } = await stage();
    await scout.act("hall", "join");
    const after = await cursor();
    say("plain");
    say("outside", { world: "yard" });
    say("ping", { mentions: ["scout"] });
    say("mine", { by: "scout" });
    whisper("scout", "psst");
    views.hall.editSpeech("old", "patched");
    views.hall.native("noise", {});
    await cursor();

    const expected = {
      "": ["plain", "outside", "ping", "psst", "patched", "native"],
      "worlds=yard": ["outside"],
      "worlds=hall,yard&types=speech.heard": ["plain", "outside", "ping", "psst"],
      "types=speech.*&worlds=hall": ["plain", "ping", "psst", "patched"],
      "types=native,speech.edited": ["patched", "native"],
      "addressed=true": ["ping", "psst"],
      "match=^p[la]": ["plain", "patched"],
      "match=in": ["plain", "ping"],
      "match=in&own=true": ["plain", "ping", "mine"],
    };
    const found = {};
    for (const query of Object.keys(expected)) found[query] = texts(await scout.events(query, after));
    expect(found).toEqual(expected);
  });

  it("never widen what an agent may see", async () => {
    const { gateway, scout, say, whisper, cursor } = await stage();
    const guest = await gateway.agent("guest", { worlds: ["hall"] });
    await scout.act("hall", "join");
    whisper("scout", "psst");
    say("outside", { world: "yard" });
    say("public", { by: "scout" });
    await cursor();
    const heardBy = async (client) => texts(await client.events("types=speech.*&own=true"));
    expect(await heardBy(guest)).toEqual(["public"]);
    expect((await guest.request("GET", "/v1/events?worlds=yard")).status).toBe(403);
    expect(await heardBy(gateway.admin)).toEqual(["psst", "outside", "public"]);

    await gateway.admin.request("DELETE", "/v1/agents/scout");
    expect(await heardBy(await gateway.agent("scout"))).not.toContain("psst");
  });
});

describe("gaps", () => {
  it.each([
    ["size", { megabytes: 0.01 }],
    ["age", { days: 1e-9 }],
  ])("stand for what retention removed by %s, whatever its words were", async (_rule, retention) => {
    const { scout, say, cursor, faults, restart } = await stage({ retention }, { sweepMs: 10 });
    const after = await cursor();
    say("lost".padEnd(20_000));
    await cursor();
    await expect.poll(() => faults.store.bounds()).toMatchObject({ bytes: 0 });
    await expect.poll(async () => texts(await scout.events("match=.", after))).toEqual(["feed.gap"]);
    expect(texts((await scout.post("/v1/listen")).events)).toEqual(["feed.gap"]);

    await restart({ retention: {} });
    say("kept");
    await cursor();
    const [gap, ...rest] = await scout.events("", after);
    expect(gap).toMatchObject({ type: "feed.gap", data: { oldest: rest[0].id } });
    expect(texts(rest).at(-1)).toBe("kept");
    expect(await scout.events("", gap.id)).toEqual(rest);
  });

  it("meet a cursor from a wiped store, followed by all of the new log", async () => {
    const [wiped, { scout, say, cursor }] = [await stage(), await stage()];
    const stale = await wiped.cursor();
    for (const text of numbered(5)) say(text);
    await cursor();
    const all = await scout.events();
    expect(all.map(({ id }) => id)).not.toContain(stale);
    expect(await scout.events("", stale)).toMatchObject([
      { type: "feed.gap", data: { oldest: all[0].id } },
      ...all,
    ]);
  });
});
