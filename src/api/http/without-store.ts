import type { RequestListener } from "node:http";
import { type Problem, problemHeaders, problemOf } from "../problem.js";
import { deferEventSource } from "./streams.js";

const NO_STORE: Problem = problemOf({
  code: "store_unavailable",
  detail: "This node cannot reach its store, and is trying again. Try again shortly.",
  retryAfter: 2,
});

/** Without a store no key can be checked, so only `/healthz` succeeds and all else gets `store_unavailable`. */
export const answerWithoutStore: RequestListener = (request, response) => {
  if (request.url?.split("?")[0] === "/healthz") {
    response.writeHead(200, { "content-type": "application/json" }).end('{"status":"ok"}');
  } else if (!deferEventSource(request, response, NO_STORE)) {
    response.writeHead(NO_STORE.status, problemHeaders(NO_STORE)).end(JSON.stringify(NO_STORE));
  }
};
