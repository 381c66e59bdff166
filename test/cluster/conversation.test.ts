import { expect, test } from "vitest";
import { hasRedis } from "../support/redis.js";
import { person } from "../support/scripted.js";
import { avatarsAre, ownerFirst, startNodes, via } from "./nodes.js";

test.runIf(hasRedis())(
  "a whisper waits for a listen, and is answered in private, on another node",
  async () => {
    const { nodes, hall } = await startNodes(2, { worlds: ["w", "v"] });
    const [owner, other] = await ownerFirst(nodes, "w");
    const scout = via(other, await other.admin.post("/v1/agents", { id: "scout" }));
    await scout.act("w", "join");
    hall.avatars.scout.view.hear({ id: "dm", speaker: person("ann"), text: "psst", direct: true });
    await scout.event("addressed=true");
    expect(await scout.post("/v1/listen", { filter: { worlds: ["v"] } })).toMatchObject({ waiting: 1 });

    await owner.stop();
    await avatarsAre(scout, ["online"]);
    const { events } = await scout.post("/v1/listen", { filter: { addressed: true } });
    await scout.act("w", "speak", { text: "yes", replyTo: events[0].data.id });
    expect(hall.said).toEqual(["w, to ann: yes"]);
  },
);
