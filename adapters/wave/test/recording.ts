import { existsSync, readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { Hono } from "hono";
import { closing } from "../../../test/support/gateway.js";
import { available, dataFile } from "../../../test/support/needs.js";
import { SimulationServer } from "../../simulation/server.js";
import { RPC } from "./support.js";

const FILE = dataFile("wave/traffic.jsonl");
const TIME = /\b\d{13}\b/g;

export const hasRecording = available("the recording of SupaWave's servlets", existsSync(FILE));

export const isFetch = ({ request }) => request?.[0]?.method === "robot.fetchWave";

/** The recorded lines, moved in time to start now: an editing session lapses by the clock. */
export function readRecording() {
  const text = readFileSync(FILE, "utf8").trim();
  const shift = Date.now() - Math.min(...text.match(TIME).map(Number));
  return text
    .replace(TIME, (time) => String(Number(time) + shift))
    .split("\n")
    .map((line) => JSON.parse(line));
}

/** Serves the recording. A request gets the latest reply that an equal one had got by the current line. */
export async function startReplay() {
  const lines = readRecording();
  const unrecorded = [];
  let played = 0;
  let callbackUrl = "";

  const bare = ({ method, params }) => ({ method, params });
  const asks = (line, operation) =>
    line.path === RPC && line.request.some((sent) => isDeepStrictEqual(bare(sent), bare(operation)));
  const holding = (operation) => lines.slice(0, played).filter((line) => asks(line, operation));
  /** A failed batch is blamed on its last wave, which is the one that its search shows as empty. */
  const replyTo = (operation) =>
    holding(operation).findLast(
      ({ status, request }) => status === 200 || isDeepStrictEqual(bare(request.at(-1)), bare(operation)),
    ) ?? lines.find((line) => !operation.method.startsWith("robot.") && asks(line, operation));

  const app = new Hono();
  app.post(RPC, async (c) => {
    const operations = await c.req.json();
    const found = operations.map(replyTo);
    unrecorded.push(...operations.filter((_, index) => !found[index]));
    if (found.some((line) => line?.status !== 200)) return c.html("<h1>Server Error</h1>", 500);
    // A write has happened by the time that it is answered, so the next fetch shows it.
    const answered = Math.max(...found.map((line) => lines.indexOf(line)));
    if (answered >= played) played = 1 + lines.findIndex((line, index) => index > answered && isFetch(line));
    return c.json(found.map(({ reply: [entry] }, index) => entry && { ...entry, id: operations[index].id }));
  });
  app.all("*", async (c) => {
    const { pathname } = new URL(c.req.url);
    const { reply, status } = lines.find(({ method, path }) => method === c.req.method && path === pathname);
    if (c.req.method === "PUT") callbackUrl = (await c.req.json()).url;
    return c.json(reply, status);
  });
  const server = closing(await SimulationServer.start({ app }));

  return {
    server,
    unrecorded,
    /** Moves to the end of a step, or to its first line that `until` accepts, and gives the lines so far. */
    play(step, until = undefined) {
      const inStep = (line) => line.step.startsWith(step);
      played =
        1 + (until ? lines.findIndex((line) => inStep(line) && until(line)) : lines.findLastIndex(inStep));
      return lines.slice(0, played).filter(inStep);
    },
    /** Makes the calls among these lines to the address that was registered, and gives the statuses. */
    async callBack(among) {
      const statuses = [];
      for (const { method, path, request } of among.filter(({ kind }) => kind === "callback")) {
        const url = path.replace("/callbacks/SECRET", callbackUrl);
        const reply = await fetch(url, { method, body: request ? JSON.stringify(request) : undefined });
        await reply.text();
        statuses.push(reply.status);
      }
      return statuses;
    },
  };
}
