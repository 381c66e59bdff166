const EVENT_STREAM = "text/event-stream";

/** MCP requires clients to accept both types, and the library refuses a request that does not list both. */
export const BOTH_TYPES = `application/json, ${EVENT_STREAM}`;

/** Whether the client accepts event streams. A client that does not list them is sent plain JSON. */
export const readsStreams = (accept: string | undefined): boolean =>
  accept?.toLowerCase().includes(EVENT_STREAM) ?? false;

/** The answers in a streamed response as one JSON body. Notifications are left out. */
export async function asJson(response: Response, isBatch: boolean): Promise<Response> {
  if (!response.headers.get("content-type")?.includes(EVENT_STREAM)) return response;
  const answers = (await response.text())
    .split("\n")
    .filter((line) => line.startsWith("data: {"))
    .map((line): object => JSON.parse(line.slice("data: ".length)))
    .filter((message) => "id" in message);
  if (answers.length === 0) return new Response(null, { status: 202 });
  return Response.json(isBatch ? answers : answers[0], { status: response.status });
}
