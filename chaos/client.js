import { until } from "./waiting.js";

const REQUEST_TIMEOUT_MS = 20_000;

/** A caller with one key, which asks again for as long as the gateway is away or busy. */
export function createClient(system, key, signal) {
  /** One try: hands the response to `read`. Undefined if the connection failed. */
  async function attempt(method, path, { body, headers }, read) {
    const url = system.url();
    if (!url) return undefined;
    const request = new AbortController();
    const abort = () => request.abort();
    const timer = setTimeout(abort, REQUEST_TIMEOUT_MS);
    signal.addEventListener("abort", abort);
    try {
      const response = await fetch(url + path, {
        method,
        headers: { authorization: `Bearer ${key}`, "content-type": "application/json", ...headers },
        body: body && JSON.stringify(body),
        signal: request.signal,
      });
      // Checking a long record holds this process up, and the gateway then gives up on a request that it had begun.
      return response.status === 408 ? undefined : await read(response);
    } catch (error) {
      // Network errors are TypeErrors with a cause. Anything else, such as broken JSON, is a finding.
      if (request.signal.aborted || (error instanceof TypeError && error.cause)) return undefined;
      throw error;
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
    }
  }

  const readJson = async (response) => ({ status: response.status, body: await response.json() });
  const send = (method, path, options = {}) => attempt(method, path, options, readJson);

  async function call(method, path, body) {
    const reply = await until(signal, async () => {
      const answer = await send(method, path, { body });
      return answer && !isTemporary(answer) && answer;
    });
    if (reply.status >= 300) throw new Error(`${method} ${path} gave ${JSON.stringify(reply.body)}`);
    return reply.body;
  }

  async function list(path, plural) {
    const items = [];
    let cursor = "";
    do {
      const page = await call("GET", `${path}?limit=1000${cursor}`);
      items.push(...page[plural]);
      cursor = page.next && `&cursor=${encodeURIComponent(page.next)}`;
    } while (cursor);
    return items;
  }

  return {
    attempt,
    send,
    list,
    get: (path) => call("GET", path),
    post: (path, body) => call("POST", path, body),
  };
}

export const isTemporary = ({ status }) => status === 429 || status === 503;
