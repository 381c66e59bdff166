import { describe, test } from "vitest";
import { adapterContract } from "worldgate/testing";
import { onPath } from "../../../test/support/needs.js";
import adapter from "../index.js";
import { PASSWORD, startIrc } from "./server.js";

async function start() {
  const irc = await startIrc();
  const { send } = irc.visitor;
  return {
    port: irc.port,
    settings: ({ host, port }) => ({
      host,
      port,
      tls: false,
      password: PASSWORD,
      channel: "#lobby",
      paceMs: 0,
    }),
    badCredentials: { settings: { password: "wrong password" } },
    secrets: () => [PASSWORD],
    bodies: async () => (await send("WHO *")).filter((line) => / 352 .* ~worldgate /.test(line)).length,
    say: (text) => send(`PRIVMSG #lobby :${text}`),
    whisper: ({ name }, text) => send(`PRIVMSG ${name} :${text}`),
    said: () => irc.said("#lobby"),
    whispered: () => irc.said("Visitor"),
    destination: { area: "#garden" },
    positionOf: async ({ name }) => ({
      area: / 319 .* :@?(.*)/.exec((await send(`WHOIS ${name}`)).join("\n"))?.[1],
    }),
    causeNotice: ({ name }) => send(`INVITE ${name} #garden`).then(() => "invited"),
    sendGarbage: irc.inject,
    close: irc.close,
  };
}

describe.runIf(onPath("ngircd")).concurrent("against ngircd", () => {
  for (const check of adapterContract({ adapter, start })) test(check.name, check.run);
});
