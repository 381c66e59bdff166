import { json } from "node:stream/consumers";
import { expect, test } from "vitest";
import { serveHttp } from "../client/serve.js";
import { scriptedWorld } from "../support/scripted.js";
import { runExample } from "./run.js";

const COMMAND = ["node", "examples/llm-agent.js", "Say hello."];

/** A model that makes each turn's calls, given as `[name, arguments]`, and then says that it is done. */
async function play(turns, env = {}) {
  const { gateway, scout, script } = await scriptedWorld();
  const requests = [];
  const { url } = await serveHttp(async (request, response) => {
    const turn = requests.push({ path: request.url, headers: request.headers, ...(await json(request)) });
    const calls = turns[turn - 1]?.map(([name, given], index) => ({
      id: `call-${turn}-${index}`,
      type: "function",
      function: { name, arguments: given },
    }));
    const message = { role: "assistant", content: calls ? null : "Done.", tool_calls: calls };
    response.end(JSON.stringify({ choices: [{ message }] }));
  });
  const run = runExample(COMMAND, gateway, scout, {
    LLM_URL: `${url}/v1`,
    LLM_MODEL: "m",
    LLM_KEY: "k",
    ...env,
  });
  return { code: await run.exited, run, requests, script, scout };
}

test("a model gets the gateway's tools, learns from its errors, and acts", async () => {
  const speak = ["speak", '{"world":"w","text":"Hello"}'];
  const { code, run, requests, script, scout } = await play([
    [speak, ["look", "{not json"]],
    [["join", '{"world":"w"}'], speak],
  ]);
  expect({ code, stdout: run.stdout }).toEqual({ code: 0, stdout: "Done.\n" });
  expect(script.said).toEqual(["Hello"]);
  const last = requests.at(-1);
  expect(last).toMatchObject({
    path: "/v1/chat/completions",
    model: "m",
    headers: { authorization: "Bearer k" },
  });
  expect(last.tools.find((tool) => tool.function.name === "speak").function.parameters.required).toContain(
    "text",
  );
  expect(last.messages.filter(({ role }) => role === "tool")).toMatchObject([
    { tool_call_id: "call-1-0", content: expect.stringContaining("not_joined") },
    { tool_call_id: "call-1-1", content: expect.stringContaining("JSON") },
    { tool_call_id: "call-2-0" },
    { tool_call_id: "call-2-1" },
  ]);
  expect(JSON.stringify(requests)).not.toContain(scout.key);
});

test("it stops a model that never does", async () => {
  const { code, requests } = await play(Array(5).fill([["worlds", ""]]), { MAX_TURNS: "2" });
  expect({ code, turns: requests.length }).toEqual({ code: 1, turns: 2 });
});

test("it has no endpoint of its own", async () => {
  const { code, run, requests } = await play([], { LLM_URL: "" });
  expect({ code, requests }).toEqual({ code: 2, requests: [] });
  expect(run.stderr).toContain("Set LLM_URL");
});
