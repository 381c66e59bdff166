import { expect, it } from "vitest";
import { stage } from "./stage.js";

it("readers with different interests each wake for their own event, amid others in the same commit", async () => {
  const { gateway, scout, say, views, cursor } = await stage();
  const after = await cursor();
  const queries = ["worlds=yard", "types=native", "match=three", "types=speech.*&worlds=hall"];
  const polls = queries.map((query) => scout.get(`/v1/events?after=${after}&wait=20&limit=1&${query}`));
  await expect.poll(() => gateway.admin.get("/metrics")).toMatch(/^worldgate_open_streams 4$/m);
  views.hall.put({ id: "rock", kind: "object", type: "rock" });
  await cursor();
  say("one");
  views.hall.native("two", {});
  say("three");
  say("four", { world: "yard" });
  const first = (await Promise.all(polls)).map(({ events: [{ data }] }) => data.text ?? data.name);
  expect(first).toEqual(["four", "two", "three", "one"]);
});
