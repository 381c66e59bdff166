import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { freePort } from "../../../chaos/free-port.js";
import { until } from "../../../src/testing/until.js";

export const PASSWORD = "open sesame";

const linesOf = (socket) => createInterface({ input: socket }).on("error", () => socket.destroy());

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

async function startNgircd() {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "worldgate-ngircd-"));
  const config = join(folder, "ngircd.conf");
  writeFileSync(
    config,
    `[Global]
    Name = irc.test
    Info = Test
    Listen = 127.0.0.1
    Ports = ${port}
    Password = ${PASSWORD}
    MotdFile = ${join(folder, "none")}
    [Limits]
    MaxConnectionsIP = 0
    MaxNickLength = 30
    MaxPenaltyTime = 0
    [Options]
    DNS = no
    Ident = no
    PAM = no
    IncludeDir = ${join(folder, "none")}
    `,
  );
  const env = { PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  const child = spawn("ngircd", ["--nodaemon", "--passive", "--config", config], { env });
  const exited = once(child, "close");
  let log = "";
  child.stdout.on("data", (chunk) => {
    log += chunk;
  });
  const close = async () => {
    child.kill("SIGKILL");
    await exited;
    rmSync(folder, { recursive: true });
  };
  try {
    await until("ngircd to listen", () => log.includes("Now listening"));
  } catch (cause) {
    await close();
    throw new Error(`ngircd did not start: ${log}`, { cause });
  }
  return { port, close };
}

/** A person on a bare socket, who shares no code with the adapter's library. */
async function connectPerson(port, nick) {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  const lines = [];
  linesOf(socket).on("line", (line) => lines.push(line));
  let asked = 0;
  /** Sends lines, and returns all that came until the server had dealt with them. */
  const send = async (...commands) => {
    const from = lines.length;
    const token = `done${++asked}`;
    socket.write([...commands, `PING ${token}`, ""].join("\r\n"));
    await until(`the server to answer ${nick}`, () => lines.slice(from).some((line) => line.endsWith(token)));
    return lines.slice(from);
  };
  socket.write(`PASS :${PASSWORD}\r\nNICK ${nick}\r\nUSER person 0 * :${nick}\r\n`);
  await until(`${nick} to be welcomed`, () => lines.some((line) => line.includes(" 001 ")));
  await send("JOIN #lobby");
  return { lines, send, hangUp: () => socket.destroy() };
}

/**
 * A real ngircd with Visitor in #lobby. Its `port` is a tap that records what the adapter sends and
 * can slip lines in, since a real server cannot be made to send garbage.
 */
export async function startIrc() {
  const ngircd = await startNgircd();
  const sent = [];
  const clients = new Set();
  const tap = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: "127.0.0.1", port: ngircd.port, noDelay: true });
    clients.add(client);
    client.pipe(upstream);
    linesOf(client).on("line", (line) => sent.push(line));
    linesOf(upstream).on("line", (line) => client.write(`${line}\r\n`));
    upstream.on("error", () => client.end()).on("close", () => client.end());
    client.on("error", () => client.destroy());
    client.on("close", () => {
      clients.delete(client);
      upstream.destroy();
    });
  });
  const visitor = await connectPerson(ngircd.port, "Visitor");
  return {
    port: await listen(tap),
    sent,
    visitor,
    person: (nick) => connectPerson(ngircd.port, nick),
    /** What the server relayed to Visitor for a channel or a nick. */
    said: (target) => visitor.lines.flatMap((line) => line.split(` PRIVMSG ${target} :`).slice(1)),
    inject(line) {
      for (const client of clients) client.write(`${line}\r\n`);
    },
    async close() {
      for (const client of clients) client.destroy();
      tap.close();
      await ngircd.close();
    },
  };
}
