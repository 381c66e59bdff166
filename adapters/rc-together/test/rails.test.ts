import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { heard, hears, testGateway } from "../../../test/support/gateway.js";
import { available } from "../../../test/support/needs.js";
import { hasRails, type RailsServer, startRails } from "../../../test/support/rails.js";
import { rcSettings } from "../../../test/support/rc.js";
import rcTogether from "../index.js";
import { ago, at, entitiesOf, entityEvents, wall } from "./support.js";

const present = available("Rails Action Cable (Debian: ruby-actioncable, puma)", hasRails());

describe.runIf(present)("against Rails Action Cable", () => {
  let rails: RailsServer;
  const old = { text: "old", sent_at: ago(600) };
  const ada = (fields = {}) => ({
    id: 1,
    type: "Avatar",
    person_name: "Ada",
    pos: { x: 1, y: 1 },
    last_present_at: ago(0),
    message: old,
    ...fields,
  });
  const connect = (settings) => testGateway([rcTogether], { worlds: { rc: rcSettings(rails, settings) } });

  beforeAll(async () => {
    rails = await startRails();
  });
  afterAll(() => rails?.close());
  beforeEach(async () => {
    await rails.rejectSubscriptions(false);
    await rails.setEntities([ada(), { id: 2, ...wall(2, 2) }]);
  });

  test("the snapshot fills the view, and updates and speech follow", async () => {
    const gateway = await connect();
    const { admin } = gateway;
    await gateway.worldIs("rc", "online");
    expect(await entitiesOf(admin)).toMatchObject([{ name: "Ada", position: at(1, 1) }, { type: "Wall" }]);

    // The snapshot can overtake the start of the stream, and a broadcast before that goes nowhere.
    const pos = { x: 3, y: 1 };
    const moveAda = () => rails.broadcast(ada({ pos })).then(() => entityEvents(admin));
    await expect.poll(moveAda).toEqual([["entity.moved", 1]]);
    // Rails escapes these characters on the wire.
    const text = "<b>é & 🙂</b>";
    await rails.broadcast(ada({ pos, message: { text, sent_at: ago(0), mentioned_entity_ids: [7] } }));

    expect((await hears(admin, text)).data.mentions).toEqual(["7"]);
    expect(await heard(admin)).toEqual([text]);
    expect((await gateway.worldIs("rc", "online")).skippedFrames).toBe(0);
  });

  test("after a server restart, only the differences arrive", async () => {
    const gateway = await connect();
    const { admin } = gateway;
    await gateway.worldIs("rc", "online");
    await rails.setEntities([ada({ pos: { x: 4, y: 4 } }), { id: 3, ...wall(3, 3) }]);
    await rails.restartConnections();
    await admin.event("types=entity.appeared");

    expect(await entityEvents(admin)).toEqual([
      ["entity.left", 2],
      ["entity.moved", 1],
      ["entity.appeared", 3],
    ]);
    expect(await heard(admin)).toEqual([]);
    await admin.event("types=world.status", ({ data }) => /server_restart/.test(data.reason));
  });

  test("bad credentials fail with the cause", async () => {
    const gateway = await connect({ appSecret: "wrong" });
    expect((await gateway.worldIs("rc", "failed")).reason).toContain("Check appId and appSecret");
  });

  test("a rejected subscription fails with the cause", async () => {
    await rails.rejectSubscriptions(true);
    const gateway = await connect();
    expect((await gateway.worldIs("rc", "failed")).reason).toContain("rejected the subscription");
  });
});
