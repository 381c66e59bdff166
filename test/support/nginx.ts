import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { until } from "../../src/testing/until.js";
import { temporaryFolder } from "./cli.js";
import { closing } from "./gateway.js";

/** Runs a whole nginx.conf as one process, with its files in a folder of the test's own. */
export async function startNginx(config) {
  const folder = temporaryFolder();
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${join(folder, kind)};`,
  );
  const [file, pid] = ["nginx.conf", "nginx.pid"].map((name) => join(folder, name));
  writeFileSync(file, config.replace("http {", `http { ${paths.join(" ")}`));
  const args = [
    "-p",
    folder,
    "-c",
    file,
    "-e",
    "stderr",
    "-g",
    `daemon off; master_process off; pid ${pid};`,
  ];
  const child = spawn("nginx", args, { env: { PATH: `${process.env.PATH}${delimiter}/usr/sbin` } });
  let output = "";
  child.stderr.on("data", (chunk) => {
    output += chunk;
  });
  closing({ close: async () => child.kill("SIGKILL") && (await once(child, "exit")) });
  // It writes that file once it listens.
  await until("nginx to start", () => existsSync(pid) || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`nginx did not start:\n${output}`);
}
