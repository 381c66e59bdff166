import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { TestClient } from "../../src/testing/client.js";
import { until } from "../../src/testing/until.js";
import { temporaryFolder, worldgate } from "../support/cli.js";
import { closing, testGateway } from "../support/gateway.js";
import { cramped, env, urlOf } from "./cramped.js";

const STORE = ".worldgate/worldgate.db";

const startIn = (folder) => testGateway([], { data: join(folder, ".worldgate") });

function configured() {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "worldgate.yaml"), "port: 0\nlogLevel: debug\n");
  return folder;
}

describe.skipIf(process.platform === "win32")("on a full disk", () => {
  test.each([0, 8, 24])(
    "a first start with %i KB fails in one line, and works once there is room",
    async (room) => {
      const folder = configured();
      const run = cramped(folder, room);
      expect(await run.exited).toBe(1);
      expect(run.output).toMatch(/^Cannot [^\n]*disk[^\n]*\n$/);
      expect(await (await startIn(folder)).admin.get("/readyz")).toEqual({ status: "ok" });
    },
  );

  test("a running gateway refuses writes, still reads, and keeps all that it confirmed", async () => {
    const folder = configured();
    // Its log is on that disk too, and already at the limit.
    writeFileSync(join(folder, "log"), Buffer.alloc(256 * 1024));
    const run = cramped(folder, 256, "2>>log");
    const url = await until("the banner", () => urlOf(run), 25_000);
    const admin = new TestClient(() => url, env.WORLDGATE_ADMIN_KEY);
    const confirmed = [];
    const create = () => admin.request("POST", "/v1/agents", { id: `agent-${1000 + confirmed.length}` });
    let reply = await create();
    while (reply.status === 201 && confirmed.push(reply.body.id) < 900) reply = await create();
    expect(confirmed).not.toHaveLength(0);
    expect(reply.body).toMatchObject({ code: "store_unavailable", detail: expect.stringContaining("full") });
    expect(reply.headers.get("retry-after")).toBe("2");
    const ids = async (client) => (await client.get("/v1/agents?limit=1000")).agents.map(({ id }) => id);
    expect(await ids(admin)).toEqual(confirmed);
    await run.close();

    const [restart, backup] = [cramped(folder, 0), cramped(folder, 0, "backup copy.db")];
    for (const refused of [restart, backup]) {
      expect(await refused.exited).toBe(1);
      expect(refused.output).toMatch(/^Cannot [^\n]*\n$/);
    }
    expect(readdirSync(folder).filter((name) => name.startsWith("copy"))).toEqual([]);
    expect(await ids((await startIn(folder)).admin)).toEqual(confirmed);
    expect(closing(new Database(join(folder, STORE))).pragma("integrity_check", { simple: true })).toBe("ok");
  });
});

test("a store of a newer format stops the start in one line, and is left as it was", async () => {
  const folder = configured();
  await (await startIn(folder)).stop();
  new Database(join(folder, STORE)).exec("PRAGMA user_version = 999").close();
  const before = readFileSync(join(folder, STORE));
  const stderr = expect.stringMatching(/^[^\n]*format 999.*Upgrade Worldgate[^\n]*\n$/);
  expect(await worldgate(folder, [])).toMatchObject({ code: 1, stderr });
  expect(readFileSync(join(folder, STORE)).equals(before)).toBe(true);
});
