import { writeFileSync } from "node:fs";
import { join } from "node:path";
import mesh from "../../adapters/mesh/index.js";
import rcTogether from "../../adapters/rc-together/index.js";
import { testGateway } from "../support/gateway.js";
import { rcSettings } from "../support/rc.js";

export const STORES = join(import.meta.dirname, "stores");
export const GREETING = [
  "POST",
  "/v1/worlds/mesh/speak",
  { text: "hello" },
  { "idempotency-key": "greeting" },
];

/** The gateway that a committed store belongs to, on these simulators. */
export function startStoredGateway({ grid, chat, data, store }) {
  writeFileSync(join(data, "secret.key"), "a-public-secret-for-compatibility-tests");
  return testGateway([rcTogether, mesh], {
    data,
    store,
    // The stores only get older, and nothing in them may expire.
    retention: { days: 365_000 },
    webhooks: { allow: ["127.0.0.1"], retrySeconds: [3600] },
    worlds: { rc: rcSettings(grid), mesh: { adapter: "mesh", url: chat.url } },
    bridges: { lobby: { ends: [{ world: "rc" }, { world: "mesh", area: "general" }] } },
  });
}
