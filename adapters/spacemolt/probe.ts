import {
  type ProbeContext,
  type ProbeResult,
  parseFrame,
  socketUrl,
  superviseSocket,
} from "worldgate/adapter";
import { framesIn, SOCKET_PATH, TOO_MANY_CONNECTIONS } from "./connection.js";
import { Credentials } from "./credentials.js";
import type { Discovery } from "./discovery.js";
import type { Account } from "./settings.js";
import { Welcome } from "./wire.js";

/** Opens a socket and sends nothing on it. Resolves to the version in the game's welcome. */
async function readVersion(context: ProbeContext, url: string): Promise<string | undefined> {
  let version: string | undefined;
  const socket = superviseSocket(context, {
    url: socketUrl(url, SOCKET_PATH),
    onMessage(text, link) {
      const welcome = framesIn(context, text).find(({ type }) => type === "welcome");
      if (!welcome) return;
      version = parseFrame(Welcome, welcome.payload).version;
      link.ready();
    },
    onClose(code, _reason, link) {
      if (code === TOO_MANY_CONNECTIONS.code) link.drop(TOO_MANY_CONNECTIONS.reason);
    },
  });
  await socket.whenReady();
  return version;
}

async function describeAccount(context: ProbeContext<Account>): Promise<string> {
  const { account } = context;
  if (!account) return "no account is configured";
  const credentials = new Credentials({ ...context, account });
  await credentials.load();
  return credentials.registers
    ? "the registration code was not tried, since that would make a player"
    : "the password was not tried, since a login ends the account's other session";
}

/** Reads only what is public: the welcome, and the OpenAPI document. */
export async function probe(
  context: ProbeContext<Account>,
  url: string,
  discovery: Discovery,
): Promise<ProbeResult> {
  const version = await readVersion(context, url);
  // A join works without the document, and `Discovery` logs why it is missing.
  const commands = await discovery.list(undefined).then(
    (listed) => `lists ${Object.keys(listed).length} commands`,
    () => "did not list its commands",
  );
  return {
    untried: `SpaceMolt${version ? ` ${version}` : ""} answers and ${commands}; ${await describeAccount(context)}.`,
  };
}
