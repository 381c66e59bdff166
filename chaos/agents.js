import { sentNothing } from "./checks.js";
import { isTemporary } from "./client.js";
import { repeat, until } from "./waiting.js";
import { cellMark, nthCell } from "./worlds.js";

/**
 * Agents' traffic. `requests` records what each asked for and was told. A request's `mark` is what the
 * world would receive, and is unique to it.
 */
export function agentTraffic(calming, signal) {
  const requests = [];
  let texts = 0;
  let cells = 0;

  /** Sends with the same idempotency key until there is an outcome or a definite refusal. */
  async function pursue(client, request) {
    const { world, kind, body, key } = request;
    const options = { body, headers: { "idempotency-key": key } };
    return until(signal, async () => {
      const reply = await client.send("POST", `/v1/worlds/${world}/${kind}?wait=5`, options);
      if (!reply) return false;
      const action = reply.status < 300 ? reply.body : reply.body.action;
      if (action?.finishedAt) request.answers.push({ id: action.id, status: action.status });
      if (action) return action.finishedAt && action.status;
      if (isTemporary(reply)) return false;
      if (reply.body.code === "not_joined" && request.answers.every(sentNothing)) return "refused";
      throw new Error(`${kind} in ${world} gave ${JSON.stringify(reply.body)}`);
    });
  }

  async function act({ id, client }, world, kind, body, mark) {
    const request = { agent: id, world, kind, body, mark, key: `key-${requests.length}`, answers: [] };
    requests.push(request);
    const outcome = await pursue(client, request);
    request.doneInChaos = outcome === "done" && !calming.aborted;
    return outcome;
  }

  const join = (agent, world) => until(signal, async () => (await act(agent, world, "join", {})) === "done");

  function speak(agent, world) {
    const text = `${agent.id} says ${++texts}`;
    return act(agent, world, "speak", { text }, text);
  }

  function move(agent, world) {
    const to = nthCell(cells++);
    // The Mesh adapter tells the server its avatar's position again on each start, so that is no repeat.
    return act(agent, world, "move", { to }, world === "rc" ? cellMark(to) : undefined);
  }

  /** Repeats a finished request, often from before a restart, as a caller that lost its own notes would. */
  async function askAgain(agent, random) {
    const request = random.pick(requests.slice(-200));
    // The key of a request that sent nothing is free again, and a late `leave` would upset the agent's routine.
    const harmless = request.kind === "speak" || !request.answers.every(sentNothing);
    if (request.agent === agent.id && request.answers.length > 0 && harmless)
      await pursue(agent.client, request);
  }

  async function step(agent, world, random) {
    if (world === "rc" && random.chance(0.03)) {
      await act(agent, world, "leave", {});
      return join(agent, world);
    }
    const burst = Array.from({ length: random.between(1, 3) }, () => speak(agent, world));
    await Promise.all([...burst, move(agent, world), askAgain(agent, random)]);
  }

  function keepBusy(agent, world, random, slowness) {
    const gapMs = () => random.between(50, 500) * slowness();
    return repeat(calming, gapMs, () => step(agent, world, random));
  }

  return { requests, join, keepBusy };
}
