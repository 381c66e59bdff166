import { expect, test } from "vitest";
import { ANN, idOf, joined, SCOUT } from "./support.js";

async function commanding(options) {
  const stage = await joined(options);
  return {
    ...stage,
    run: (name, body) => stage.act(`commands/${name}`, body),
    fail: (name, body) => stage.attempt(`commands/${name}`, body),
  };
}

test("a wave is created, titled, shared, written in and left, though no callback tells of it", async () => {
  const { world, scout, act, run, fail, look, caughtUp, speech } = await commanding({ publicUrl: true });
  await caughtUp();
  const { waveId } = await run("robot.createWavelet", { waveletData: { participants: [ANN] } });
  await act("move", { to: { area: waveId } });
  expect(await run("wavelet.setTitle", { waveletTitle: "Plans" })).toEqual({});
  await run("wavelet.addParticipant", { participantId: "bo@wave.test" });
  await scout.event("types=entity.appeared");
  expect(await fail("wavelet.addParticipant", { participantId: ANN })).toMatchObject({
    code: "refused",
    native: `${ANN} is already a participant`,
  });
  const { id } = await run("wavelet.appendBlip", { blipData: { content: "First" } });
  await expect.poll(() => speech("own=true")).toEqual(["heard First"]);
  await run("blip.delete", { blipId: id });
  await expect.poll(() => speech("own=true")).toEqual(["heard First", `deleted ${id}`]);
  await run("wavelet.removeParticipant");
  expect(world.open(waveId)).toMatchObject({ title: "Plans", participants: [ANN, "bo@wave.test"] });
  await expect.poll(async () => (await look()).self.position).toBeUndefined();
});

test("document.modify sets and clears annotations, and refuses what would break the server", async () => {
  const { lobby, say, run, fail, sent } = await commanding();
  const blip = say("Bold move");
  const blipId = idOf(lobby, blip);
  const range = { start: 1, end: 5 };
  const bold = { modifyHow: "ANNOTATE", annotationKey: "style/fontWeight", values: ["bold"] };
  await run("document.modify", { blipId, range, modifyAction: bold });
  expect((await run("robot.fetchWave")).blips[blip.blipId].annotations).toEqual([
    { name: "style/fontWeight", value: "bold", range },
  ]);
  await run("document.modify", {
    blipId,
    modifyAction: { modifyHow: "CLEAR_ANNOTATION", annotationKey: bold.annotationKey },
  });
  await run("document.modify", { blipId, range, modifyAction: { modifyHow: "REPLACE", values: ["Shy😀"] } });
  expect(blip).toMatchObject({ content: "\nShy move", annotations: [] });

  for (const input of [
    { range: { start: 1, end: 99 }, modifyAction: bold },
    { range, index: 2, modifyAction: bold },
    { modifyAction: { modifyHow: "ANNOTATE", values: ["bold"] } },
    { modifyAction: { modifyHow: "REPLACE" } },
    { modifyAction: { modifyHow: "REPLACE", values: [""] } },
  ]) {
    expect(await fail("document.modify", { blipId, ...input })).toMatchObject({ code: "invalid_request" });
  }
  expect(sent("document.modify")).toHaveLength(3);
});

test("threads, inline replies, markup and attachments", async () => {
  const { lobby, say, run } = await commanding();
  const blip = say("Look");
  const { blipId } = blip;
  const attachmentData = { fileName: "a.png", data: "AAEC" };
  await run("robot.importAttachment", { attachmentId: "att+1", attachmentData });
  expect(await run("robot.exportAttachment", { attachmentId: "att+1" })).toEqual({
    attachmentData: { ...attachmentData, creator: SCOUT },
  });
  const element = { type: "IMAGE", properties: { attachmentId: "att+1" } };
  await run("document.modify", { blipId, modifyAction: { modifyHow: "INSERT_AFTER", elements: [element] } });
  await run("document.appendMarkup", { blipId, content: "<p><b>here</b></p>" });
  expect(blip).toMatchObject({ content: "\nLook \nhere", elements: { 5: element } });
  for (const [name, extra, parentBlipId = blipId] of [
    ["blip.createChild"],
    ["blip.continueThread", {}, null],
    ["document.appendInlineBlip"],
    ["document.insertInlineBlip", { index: 2 }],
    ["document.insertInlineBlipAfterElement", { element }],
  ]) {
    const { newBlipId } = await run(name, { blipId, blipData: { content: name }, ...extra });
    expect(lobby.blips.get(newBlipId)).toMatchObject({ content: `\n${name}`, parentBlipId });
  }
});

test.each([
  ["<p>para <b>bold</b></p>", "para bold", ["fontWeight bold"]],
  ["a<br>b<br/><br>c", "a\nb\n\nc", []],
  [
    "Tom & Jerry &amp;lt; &lt;b&gt; &#233;&#x1F600;&#0;&#9999999; &what;",
    "Tom & Jerry &lt; <b> é&#9999999; &what;",
    [],
  ],
  [
    "<H1>Top</H1>\n<ul>\n <li>x</li>\n <li><p>y</p><ol><li>z<li>w</ol></li></ul>end",
    "Top\n• x\n• y\n  1. z\n  2. w\nend",
    ["fontWeight Top"],
  ],
  ["</b><u>a <em>b</em></u> c", "a b c", ["textDecoration a ", "textDecoration b", "fontStyle b"]],
])("the markup %j becomes text and annotations", async (content, text, styles) => {
  const { say, run } = await commanding();
  const blip = say("Look");
  await run("document.appendMarkup", { blipId: blip.blipId, content });
  expect(blip.content).toBe(`\nLook\n${text}`);
  expect(
    blip.annotations.map(({ name, range }) => `${name} ${blip.content.slice(range.start, range.end)}`),
  ).toEqual(styles.map((style) => `style/${style}`));
});

test("markup that the server takes only in part is no success", async () => {
  const { say, fail } = await commanding();
  const { blipId } = say("x".repeat(99_990));
  expect(
    await fail("document.appendMarkup", { blipId, content: "a <b>long, bold ending</b>" }),
  ).toMatchObject({
    code: "outcome_unknown",
    detail: expect.stringMatching(/only part.*Blip too large/),
  });
  expect(await fail("document.appendMarkup", { blipId, content: "a<b>b</b>".repeat(300) })).toMatchObject({
    code: "too_large",
  });
});

test("what the server refuses to robots, or would skip in silence, is explained", async () => {
  const { lobby, run, fail } = await commanding();
  const blipId = lobby.rootBlipId;
  const inserting = (element) => ({
    blipId,
    modifyAction: { modifyHow: "INSERT_AFTER", elements: [element] },
  });
  expect(await fail("robot.folderAction", { modifyHow: "markAsRead" })).toMatchObject({
    code: "refused",
    native: "Access rejected",
    detail: expect.stringContaining("no read marks for robots"),
  });
  expect(await fail("document.modify", inserting({ type: "LINE" }))).toMatchObject({
    code: "refused",
    detail: expect.stringContaining("line break"),
  });
  await run("document.modify", inserting({ type: "BUTTON", properties: { name: "ok" } }));
  const deleting = (name) => ({
    blipId,
    modifyQuery: { elementMatch: "BUTTON", restrictions: { name } },
    modifyAction: { modifyHow: "DELETE" },
  });
  expect(await fail("document.modify", deleting("no"))).toMatchObject({
    code: "not_found",
    field: "modifyQuery",
  });
  await run("document.modify", deleting("ok"));
  expect(lobby.blips.get(blipId).elements).toEqual({});
});

test("reading and housekeeping methods reach the server", async () => {
  const { lobby, run, fail, sent } = await commanding({ settings: { allowImportDeltas: true } });
  expect((await run("robot.search", { query: "lobby" })).searchResults.digests).toMatchObject([
    { waveId: lobby.waveId },
  ]);
  const profiles = await run("robot.fetchProfiles", { fetchProfilesRequest: { participantIds: [ANN] } });
  expect(profiles.fetchProfilesResult.profiles).toMatchObject([{ address: ANN }]);
  expect((await run("robot.exportSnapshot", { waveId: "Lobby" })).rawSnapshot).toContain("Old news");
  expect(await run("robot.notify")).toEqual({});
  expect(await run("robot.notifyCapabilitiesHash", { capabilitiesHash: "x" })).toEqual({});
  for (const [name, params] of [
    ["robot.exportDeltas", { fromVersion: "AA==", toVersion: "AQ==" }],
    ["robot.importDeltas", { rawDeltas: ["AA=="] }],
  ]) {
    expect(await fail(name, params)).toMatchObject({
      code: "refused",
      native: "This simulated server keeps no deltas",
    });
    expect(sent(name)).toMatchObject([{ params: { ...params, waveId: lobby.waveId } }]);
  }
});

test("no command acts in another name or has an address loaded", async () => {
  const { sim, world, lobby, scout, fail } = await commanding();
  const { commands } = await scout.get("/v1/worlds/wave/commands");
  expect(commands.map(({ schema }) => schema.additionalProperties)).toEqual(Array(23).fill(false));
  const blipId = lobby.rootBlipId;
  const inserting = (type) => ({
    blipId,
    modifyAction: { modifyHow: "INSERT", elements: [{ type, properties: { url: sim.url } }] },
  });
  for (const [name, input] of [
    ["wavelet.appendBlip", { blipData: { content: "x" }, proxyingFor: "ann" }],
    ["wavelet.appendBlip", { blipData: { content: "x", creator: ANN } }],
    [
      "robot.importAttachment",
      { attachmentId: "a", attachmentData: { fileName: "a", data: "AA==", creator: ANN } },
    ],
    ["robot.exportAttachment", { attachmentId: "../a" }],
    ["robot.fetchWave", { rpcServerUrl: sim.url }],
    ["document.modify", inserting("IMAGE")],
    ["document.modify", inserting("GADGET")],
    ["document.appendMarkup", { blipId, content: `<img src="${sim.url}"/>` }],
  ]) {
    expect(await fail(name, input)).toMatchObject({ code: "invalid_request" });
  }
  expect(await fail("robot.importDeltas", { rawDeltas: ["AA=="] })).toMatchObject({ code: "not_found" });
  expect(await fail("robot.fetchWave", { waveId: world.create(ANN, []).waveId })).toMatchObject({
    code: "refused",
    native: "Access rejected",
  });
});
