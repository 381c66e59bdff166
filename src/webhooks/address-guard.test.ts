import { promisify } from "node:util";
import { expect, it } from "vitest";
import { AddressGuard } from "./address-guard.js";

// The guard alone, on a made-up resolver: it only judges addresses, and nothing here opens a socket.
const HOOK = new URL("https://hooks.test/");
const guardResolving = (addresses, allow = []) =>
  new AddressGuard(allow, async () =>
    addresses.map((address) => ({ address, family: address.includes(":") ? 6 : 4 })),
  );

it.each([
  "10.1.2.3",
  "172.16.5.5",
  "192.168.7.7",
  "100.64.3.3",
  "::1",
  "fd12::7",
  "169.254.7.7",
  "fe80::7",
  "fe80::7%eth0",
  "::10.1.2.3",
  "::ffff:10.1.2.3",
  "64:ff9b::a01:203",
  "2002:a01:203::",
])("refuses a name that resolves to %s", async (address) => {
  const guard = guardResolving([address]);
  await expect(guard.check(HOOK)).rejects.toMatchObject({ code: "invalid_request" });
  await expect(promisify(guard.lookup)("hooks.test", {})).rejects.toMatchObject({ code: "invalid_request" });
});

it.each([
  ["decimal", ["2130706433", "167838211", "2851997447", "0"]],
  ["octal", ["0177.0.0.1", "012.1.2.3", "0251.0376.7.7", "017700000001"]],
  ["hex", ["0x7f.0.0.1", "0x7F000001", "0xa9.0xfe.7.7", "0xc0a80707"]],
  ["short", ["127.1", "127.0.1", "10.515", "169.254.1799", "0.0.0.0"]],
  ["escaped or wide", ["%31%32%37.0.0.1", "１２７。０。０。１"]],
  ["trailing-dot", ["127.0.0.1.", "10.1.2.3.", "169.254.7.7.", "localhost."]],
  ["localhost", ["localhost", "LOCALHOST", "bot.localhost"]],
  ["IPv6", ["[::1]", "[0:0:0:0:0:0:0:1]", "[::]", "[fe80::7]", "[fd12::7]", "[fec0::7]", "[ff02::1]"]],
  ["IPv4-mapped", ["[::ffff:127.0.0.1]", "[::ffff:a9fe:707]", "[::ffff:0:10.1.2.3]"]],
  ["IPv4-compatible", ["[::127.0.0.1]", "[::a01:203]"]],
  ["NAT64", ["[64:ff9b::127.0.0.1]", "[64:ff9b::a9fe:707]", "[64:ff9b:1::a01:203]"]],
  ["6to4 or Teredo", ["[2002:7f00:1::]", "[2002:a9fe:707::1]", "[2001:0:a01:203::1]"]],
])("refuses a private address in %s form", async (_form, hosts) => {
  const guard = new AddressGuard([], () => Promise.reject(new Error("ENOTFOUND")));
  for (const host of hosts) {
    const url = new URL(`http://${host}/`);
    await expect(guard.check(url), host).rejects.toMatchObject({ code: "invalid_request" });
    // As on dialling: a literal is judged as it stands, and a name when it is looked up.
    const judge = async () => {
      guard.checkLiteral(url);
      await promisify(guard.lookup)(url.hostname, {});
    };
    await expect(judge(), host).rejects.toMatchObject({ code: "invalid_request" });
  }
});

it.each(["11.1.2.3", "172.32.5.5", "2a00::7"])("lets a name that resolves to %s through", async (address) => {
  const guard = guardResolving([address]);
  await guard.check(HOOK);
  expect(await promisify(guard.lookup)("hooks.test", {})).toBe(address);
});

it("hands a socket only the addresses that are allowed", async () => {
  const guard = guardResolving(["127.0.1.1", "127.0.0.1", "::1"], ["127.0.0.0/24"]);
  expect(await promisify(guard.lookup)("hooks.test", { all: true })).toEqual([
    { address: "127.0.0.1", family: 4 },
  ]);
  expect(await promisify(guard.lookup)("hooks.test", {})).toBe("127.0.0.1");
});

it("lets a name that does not resolve yet be registered", async () => {
  const guard = new AddressGuard([], () => Promise.reject(new Error("ENOTFOUND")));
  await expect(guard.check(HOOK)).resolves.toBeUndefined();
});
