/** The server's own process. flying-squid takes over standard input and the handling of errors. */
import { once } from "node:events";
import squid from "flying-squid";
import { Vec3 } from "vec3";
import { Controls } from "./controls.js";
import { type Reply, type Request, VERSION } from "./index.js";
import { mend } from "./mends.js";

const server = squid.createMCServer({
  host: "127.0.0.1",
  port: Number(process.argv[2]),
  "online-mode": false,
  version: VERSION,
  motd: "Worldgate",
  gameMode: 0,
  difficulty: 1,
  "view-distance": 4,
  "max-players": 20,
  "max-entities": 100,
  "everybody-op": false,
  kickTimeout: 30_000,
  plugins: {},
  "player-list-text": { header: { text: "" }, footer: { text: "" } },
  generation: { name: "superflat", options: {} },
  logging: false,
  noConsoleOutput: true,
  // Without this it catches every error, and exits as if all were well.
  debug: () => {},
});
await once(server, "ready");
mend(server);
server.getSpawnPoint = async () => new Vec3(0.5, 5, 0.5);
const controls = new Controls(server);

const reply = (message: Reply): unknown => process.send?.(message);
process.on("message", async ({ id, name, args }: Request) => {
  try {
    reply({ id, value: await Reflect.apply(controls[name], controls, args) });
  } catch (error) {
    reply({ id, error: String(error) });
  }
});
// It throws when a player leaves in the middle of logging in, which should not end everyone's game.
process.on("uncaughtException", (error) => console.error("flying-squid:", error));
process.on("disconnect", () => process.exit(0));
reply({ id: 0, value: server.listeningPort });
