import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { ParentLog } from "../common/log.js";
import type { Config } from "../config/config.js";
import { createNode, type GatewayNode } from "../gateway/node.js";
import { openSqliteStore, STORE_FILE } from "../store/sqlite/index.js";
import type { WorldSpec } from "../worlds/spec.js";

/**
 * Runs one world on a store that is thrown away afterwards, and opens no port. It has no `publicUrl`, so no
 * world is told to call anyone but the host's gateway.
 */
export async function withScratchGateway(
  config: Config,
  spec: WorldSpec,
  log: ParentLog,
  use: (node: GatewayNode) => Promise<void>,
): Promise<void> {
  const data = mkdtempSync(join(tmpdir(), "worldgate-doctor-"));
  let node: GatewayNode | undefined;
  try {
    const scratch = { ...config, data, store: undefined, publicUrl: undefined, worlds: [spec], bridges: [] };
    node = await createNode(openSqliteStore(join(data, STORE_FILE)), { config: scratch, env: {}, log });
    await node.start();
    await use(node);
  } finally {
    await node?.drain();
    await node?.close();
    // On Windows, a virus scanner may still have a file open.
    rmSync(data, { recursive: true, force: true, maxRetries: 5 });
  }
}
