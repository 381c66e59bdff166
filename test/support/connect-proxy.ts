import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { freePort } from "../../chaos/free-port.js";
import { until } from "../../src/testing/until.js";
import { temporaryFolder } from "./cli.js";
import { closing } from "./gateway.js";

/** Listens on a free loopback port until the test ends, and resolves to the port. */
export async function listening(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  closing({
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  });
  return server.address().port;
}

/**
 * An outbound proxy that serves CONNECT. Whatever host it is asked for, it dials that port on 127.0.0.1, as if
 * its own DNS led every name there. It refuses the hosts in `unreachable`.
 */
export async function startConnectProxy({ login = undefined, tls = undefined } = {}) {
  const proxy = { url: "", asked: [], unreachable: [] };
  const server = tls ? createTlsServer(tls) : createServer();
  server.on("connect", ({ url, headers }, client) => {
    proxy.asked.push(url);
    const given = Buffer.from(
      headers["proxy-authorization"]?.slice("Basic ".length) ?? "",
      "base64",
    ).toString();
    if (login && given !== login) return client.end(`HTTP/1.1 407 Bad login ${given}\r\n\r\n${given}`);
    const { hostname, port } = new URL(`http://${url}`);
    if (proxy.unreachable.includes(hostname)) return client.end("HTTP/1.1 502 Bad Gateway\r\n\r\n");
    const upstream = connect(Number(port), "127.0.0.1", () => {
      client.write("HTTP/1.1 200 Connection established\r\n\r\n");
      client.pipe(upstream).pipe(client);
    });
    upstream.on("error", () => client.destroy());
    client.on("error", () => {}).on("close", () => upstream.destroy());
  });
  proxy.url = `${tls ? "https" : "http"}://127.0.0.1:${await listening(server)}`;
  return proxy;
}

/** Debian's tinyproxy, which asks for the user `gate` and the password `opensesame`. */
export async function startTinyproxy() {
  const port = await freePort();
  const file = join(temporaryFolder(), "tinyproxy.conf");
  writeFileSync(file, `Port ${port}\nListen 127.0.0.1\nBasicAuth gate opensesame\n`);
  const child = spawn("tinyproxy", ["-d", "-c", file], { stdio: "ignore" });
  closing({ close: () => child.kill("SIGKILL") });
  await until("tinyproxy to listen", () => {
    const socket = connect(port, "127.0.0.1");
    return once(socket, "connect").then(
      () => socket.destroy(),
      () => undefined,
    );
  });
  return { port };
}

/** A self-signed certificate, for names such as `DNS:hooks.test`. `file` is for NODE_EXTRA_CA_CERTS. */
export function certificateFor(names) {
  const folder = temporaryFolder();
  const [file, keyFile] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -addext";
  const paths = ["-keyout", keyFile, "-out", file];
  execFileSync("openssl", [...request.split(" "), `subjectAltName=${names}`, ...paths], { stdio: "ignore" });
  return { file, cert: readFileSync(file), key: readFileSync(keyFile) };
}
