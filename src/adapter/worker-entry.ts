/** The first module of a thread from `startWorker`. It lends the kit to the adapter's module, and runs that. */
import { register } from "node:module";
import { workerData } from "node:worker_threads";
import { resolve } from "import-meta-resolve";
import type { WorkerSetup } from "./worker-messages.js";

const { module } = workerData as WorkerSetup;
try {
  resolve("worldgate/adapter", module);
} catch {
  // The hooks of the gateway's thread do not reach this one.
  register("./worker-hooks.js", import.meta.url);
}
if (/\.m?ts$/.test(module)) await import("../common/register-typescript.js");
await import(module);
