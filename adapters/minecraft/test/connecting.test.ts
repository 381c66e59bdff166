import { execFile } from "node:child_process";
import { generateKeyPairSync, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import protocol from "minecraft-protocol";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { startServer, VERSION } from "../dist/server/index.js";
import { agentOn, startGateway } from "./support.js";

const server = await startServer();
afterAll(() => server.close());

/** Stands in for a server up to its first answer to a login. A real one in online mode would call Mojang. */
async function doorman(answer, status = { version: { name: VERSION, protocol: 754 } }) {
  const received = [];
  const listener = createServer((socket) => {
    const client = new protocol.Client(true, VERSION);
    client.setSocket(socket);
    client.on("error", () => {});
    client.on("packet", (_data, { name }) => received.push(name));
    client.on("set_protocol", ({ nextState }) => {
      client.state = nextState === 1 ? "status" : "login";
    });
    client.on("ping_start", () =>
      client.write("server_info", { response: typeof status === "string" ? status : JSON.stringify(status) }),
    );
    client.on("ping", (ping) => client.write("ping", ping));
    client.on("login_start", () => client.write(...answer));
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void listener.close());
  return { port: listener.address().port, received, listener };
}

async function joinFailure(port, settings) {
  const gateway = await startGateway(port, settings);
  onTestFinished(() => gateway.close());
  return (await agentOn(gateway, "Scout")).attempt("join");
}

const failure = (code, words) => ({ code, detail: expect.stringMatching(words) });

test("a wrong version names both", async () => {
  expect(await joinFailure(server.port, { version: "1.20.4" })).toMatchObject(
    failure("refused", /runs 1\.16\.5.*has 1\.20\.4/),
  );
});

test("a version that the library does not know is named, in the config or on the server", async () => {
  expect(await joinFailure(server.port, { version: "1.99" })).toMatchObject(
    failure("refused", /1\.99.*only the versions/),
  );
  const { port } = await doorman([], { version: { name: "Paper 99.1", protocol: 9999 } });
  expect(await joinFailure(port)).toMatchObject(failure("refused", /Paper 99\.1.*only the versions/));
});

test("online mode is named, and the client stops at the request for encryption", async () => {
  const publicKey = generateKeyPairSync("rsa", { modulusLength: 1024 }).publicKey.export({
    type: "spki",
    format: "der",
  });
  const { port, received } = await doorman([
    "encryption_begin",
    { serverId: "", publicKey, verifyToken: randomBytes(4) },
  ]);
  expect(await joinFailure(port)).toMatchObject(failure("refused", /online mode.*Microsoft account/));
  expect(received.at(-1)).toBe("login_start");
});

test.each([
  [
    { translate: "multiplayer.disconnect.not_whitelisted" },
    "refused",
    /Scout is not on the server's whitelist/,
  ],
  ["You are not whitelisted on this server!", "refused", /Scout is not on the server's whitelist/],
  [{ translate: "multiplayer.disconnect.server_full" }, "world_offline", /server is full/],
])("the login refusal %j is named", async (reason, code, words) => {
  const { port } = await doorman(["disconnect", { reason: JSON.stringify(reason) }]);
  expect(await joinFailure(port)).toMatchObject(failure(code, words));
});

test.each([{}, { version: VERSION }])(
  "a refused connection is named, with the settings %j",
  async (settings) => {
    const { port, listener } = await doorman([]);
    await once(listener.close(), "close");
    expect(await joinFailure(port, settings)).toMatchObject(
      failure("world_offline", /connection was refused/),
    );
  },
);

test("a status that is not Minecraft's is named", async () => {
  const { port } = await doorman([], "<html>");
  expect(await joinFailure(port)).toMatchObject(failure("world_offline", /not a Minecraft server/));
});

test("the doctor loads the adapter by path, and gives the version, the players and a mismatch", async () => {
  const folder = mkdtempSync(join(tmpdir(), "worldgate-minecraft-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
  const good = { adapter: path(".."), host: "127.0.0.1", port: server.port };
  writeFileSync(
    join(folder, "worldgate.json"),
    JSON.stringify({ worlds: { good, bad: { ...good, version: "1.12.2" } } }),
  );
  const args = [path("../../../dist/src/cli/main.js"), "doctor", "--seconds", "0"];
  const report = await new Promise((resolve) =>
    execFile(process.execPath, args, { cwd: folder }, (_, out, err) => resolve(out + err)),
  );
  expect(report).toMatch(/runs Minecraft 1\.16\.5, with 0 of 20 players/);
  expect(report).toMatch(/runs 1\.16\.5, and the config has 1\.12\.2/);
});
