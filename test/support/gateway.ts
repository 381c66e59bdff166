import { onTestFinished } from "vitest";
import { TestGateway } from "../../src/testing/gateway.js";

/** Closes a resource when the current test ends. Later ones close first. */
export function closing<T extends { close(): unknown }>(resource: T): T {
  onTestFinished(async () => void (await resource.close()));
  return resource;
}

export async function testGateway(adapters, config, { publicUrl = false, ...seams } = {}) {
  return closing(await TestGateway.start({ adapters, config, publicUrl }, seams));
}

/** The texts that a client has heard so far. */
export async function heard(client, query = "") {
  return (await client.events(`types=speech.heard&${query}`)).map((event) => event.data.text);
}

/** Waits until a client has heard exactly this text, and returns the event. */
export function hears(client, text, query = "") {
  return client.event(`types=speech.heard&${query}`, (event) => event.data.text === text);
}
