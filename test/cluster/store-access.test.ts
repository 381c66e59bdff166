import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { freePort } from "../../chaos/free-port.js";
import { serve, temporaryFolder } from "../support/cli.js";
import { testGateway } from "../support/gateway.js";
import { command } from "../support/in-process.js";
import { onPath } from "../support/needs.js";
import { hasRedis, startRedis } from "../support/redis.js";

const PASSWORD = "hunter2 @:/?#%é";
const ENV = { WORLDGATE_ADMIN_KEY: "admin" };
const at = (redis, user, password) =>
  `redis://${user}:${encodeURIComponent(password)}@127.0.0.1:${redis.port}`;

function folderFor(store) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "worldgate.json"), JSON.stringify({ store, logLevel: "debug" }));
  return folder;
}

const check = (folder) => command(folder, ["check"]);

async function expectRefusal(store, words, run = (folder) => command(folder, ["--port", "0"])) {
  const { code, stdout, stderr } = await run(folderFor(store));
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  const lines = stderr.split("\n").filter((line) => line && !line.includes("Redis could lose data"));
  expect(lines).toEqual([expect.stringMatching(words)]);
  expect(stderr).not.toContain("hunter2");
}

test.each([
  "redis://localhost:1/hunter2@127.0.0.1",
  "redis://localhost:1#hunter2@127.0.0.1",
  "redis://:hunter2%@127.0.0.1:1",
  "redis://127.0.0.1:1?password=hunter2",
])("check refuses %s without quoting it", (store) => expectRefusal(store, /write % as %25/, check));

describe.runIf(hasRedis())("reaching Redis", () => {
  test("a password may hold any character, and is never shown", async () => {
    const redis = await startRedis(() => ["--requirepass", PASSWORD]);
    const folder = folderFor(`${at(redis, "", PASSWORD)}/2`);
    const gateway = await serve(folder, [], ENV);
    await gateway.client("admin").post("/v1/agents", { id: "scout" });
    await redis.kill();
    await expect.poll(() => gateway.stderr).toContain("ECONNREFUSED");

    const { stdout: checked } = await check(folder);
    for (const output of [gateway.stdout, checked]) expect(output).toContain(` ${redis.url}/2\n`);
    expect(gateway.stdout + gateway.stderr + checked).not.toContain("hunter2");
  });

  test("a wrong or missing password, or database number, is one line", async () => {
    const redis = await startRedis(() => ["--requirepass", PASSWORD]);
    await expectRefusal(at(redis, "", "hunter2-wrong"), /refused the login \(WRONGPASS/);
    await expectRefusal(redis.url, /refused the login \(NOAUTH/);
    await expectRefusal(`${at(redis, "", PASSWORD)}/99`, /refused the login \(ERR DB index/);
  });

  test("an ACL user that lacks rights is told of ones that are enough", async () => {
    const redis = await startRedis();
    const store = at(redis, "gate", PASSWORD);
    const grant = (rights) =>
      redis.command("ACL", "SETUSER", "gate", "reset", "resetchannels", "on", `>${PASSWORD}`, ...rights);
    const enough = ["~worldgate:*", "&worldgate:*", "+@all", "-@dangerous", "+info"];
    for (const lacking of ["~worldgate:*", "&worldgate:*", "+info"]) {
      await grant(enough.filter((right) => right !== lacking));
      await expect(testGateway([], { store })).rejects.toThrow(`Give it: ${enough.join(" ")}`);
    }
    await grant(enough);
    const gateway = await testGateway([], { store });
    expect(await (await gateway.agent("scout")).get("/v1/me")).toMatchObject({ id: "scout" });
  });

  test("database numbers keep two gateways apart", async () => {
    const { url } = await startRedis();
    const one = await testGateway([], { store: `${url}/1` });
    const two = await testGateway([], { store: `${url}/2` });
    const [first, second] = [await one.agent("scout"), await two.agent("scout")];
    const asFirst = { authorization: `Bearer ${first.key}` };
    expect((await second.request("GET", "/v1/me", undefined, asFirst)).status).toBe(401);
    await one.admin.request("DELETE", "/v1/agents/scout");
    expect((await first.request("GET", "/v1/me")).status).toBe(401);
    expect((await second.request("GET", "/v1/me")).status).toBe(200);
  });

  test.each([
    ["nothing when the settings are safe", [], []],
    ["eviction", ["--maxmemory-policy", "allkeys-lru"], ["maxmemory-policy is allkeys-lru"]],
    ["no append-only file", ["--appendonly", "no"], ["appendonly is off"]],
    ["late syncing", ["--appendfsync", "everysec"], ["appendfsync is everysec"]],
    ["what it cannot read", ["--rename-command", "CONFIG", ""], ["appendfsync cannot be read"]],
  ])("start-up warns of %s", async (_what, settings, expected) => {
    const { logs } = await testGateway([], { store: (await startRedis(() => settings)).url });
    expect(logs.flatMap((line) => JSON.parse(line).warning ?? [])).toEqual(
      expected.map((words) => expect.stringContaining(words)),
    );
  });

  test.runIf(onPath("openssl"))("rediss:// works with a trusted certificate only", async () => {
    const folder = temporaryFolder();
    const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
    const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=redis -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
    const port = await freePort();
    const tls = { port, "cert-file": cert, "key-file": key, "auth-clients": "no" };
    await startRedis(() => Object.entries(tls).flatMap(([name, value]) => [`--tls-${name}`, value]));
    const store = `rediss://127.0.0.1:${port}`;

    await expectRefusal(store, /certificate .* was refused .*NODE_EXTRA_CA_CERTS/);
    const gateway = await serve(folderFor(store), [], { ...ENV, NODE_EXTRA_CA_CERTS: cert });
    expect(await gateway.client("admin").post("/v1/agents", { id: "scout" })).toHaveProperty("key");
  });
});
