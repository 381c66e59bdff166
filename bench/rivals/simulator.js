import { startRcSimulator } from "../../dist/adapters/rc-together/simulator/index.js";
import { options } from "./parts.js";

process.send({ url: (await startRcSimulator(await options())).url });
