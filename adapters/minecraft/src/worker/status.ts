import minecraftData from "minecraft-data";
import protocol from "minecraft-protocol";
import mineflayer from "mineflayer";
import { lenient, z } from "worldgate/adapter";
import type { Address } from "../messages.js";
import { networkFailure } from "./refusals.js";

const { oldestSupportedVersion: OLDEST, latestSupportedVersion: LATEST } = mineflayer;

const Reply = z.object({
  version: z.object({ name: z.string(), protocol: z.number() }),
  players: lenient(z.object({ online: z.number(), max: z.number() })),
});

export interface Status {
  /** The release to connect as, or the server's own word where there is none. */
  version: string;
  online: number;
  max: number;
  /** Why no avatar can join with these settings. */
  problem: string | undefined;
}

const protocolOf = (version: string): number | undefined =>
  minecraftData.versionsByMinecraftVersion.pc[version]?.version;

function isSupported(version: string): boolean {
  const number = protocolOf(version) ?? -1;
  const inRange = number >= (protocolOf(OLDEST) ?? 0) && number <= (protocolOf(LATEST) ?? 0);
  return inRange && Boolean(minecraftData(version));
}

const unsupported = (subject: string): string =>
  `${subject}, and this adapter knows only the versions ${OLDEST} to ${LATEST}.`;

/** Asks the server what it runs, as the game's server list does. It throws where there is no answer. */
export async function readStatus(request: Address & { timeoutMs: number }): Promise<Status> {
  const { host, port, version: wanted, timeoutMs } = request;
  if (wanted && !isSupported(wanted))
    return { version: wanted, online: 0, max: 0, problem: unsupported(`The config has version ${wanted}`) };

  // A server that takes several versions answers with the one that it is asked in.
  const options = { host, port, version: wanted ?? LATEST, closeTimeout: timeoutMs, noPongTimeout: 500 };
  const { version, players } = await ping(options).catch((error: unknown) => {
    throw networkFailure(error);
  });
  const candidates = [
    ...(wanted ? [wanted] : []),
    ...(version.name.match(/\d+(\.\d+)+/g) ?? []),
    ...minecraftData.versions.pc.map(({ minecraftVersion }) => minecraftVersion ?? ""),
  ];
  const running = candidates.find((each) => protocolOf(each) === version.protocol && isSupported(each));
  const name = running ?? version.name.slice(0, 60);
  let problem: string | undefined;
  if (wanted && wanted !== running)
    problem = `Wrong version: the server runs ${name}, and the config has ${wanted}. The host must correct or remove "version".`;
  else if (!running) problem = unsupported(`The server runs version ${name}`);
  return { version: name, online: players?.online ?? 0, max: players?.max ?? 0, problem };
}

async function ping(options: protocol.PingOptions & Address): Promise<z.infer<typeof Reply>> {
  const connect = (client: protocol.Client): void => {
    // The library parses this outside its promise, where a reply that is no JSON object would end the worker.
    client.prependListener("server_info", (packet: { response: string }) => {
      if (!isJsonObject(packet.response)) packet.response = "{}";
    });
    client.connect(options.port, options.host);
  };
  const reply = Reply.safeParse(await protocol.ping({ ...options, connect } as protocol.PingOptions));
  if (reply.success) return reply.data;
  throw new Error("what answers at the configured host and port is not a Minecraft server");
}

function isJsonObject(text: string): boolean {
  try {
    return JSON.parse(text) instanceof Object;
  } catch {
    return false;
  }
}
