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
  "fe80::7",
  "::ffff:10.1.2.3",
  "64:ff9b::a01:203",
  "2002:a01:203::",
])("refuses a name that resolves to %s", async (address) => {
  await expect(guardResolving([address]).check(HOOK)).rejects.toMatchObject({ code: "invalid_request" });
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
