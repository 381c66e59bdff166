import { expect, it } from "vitest";
import { Vault } from "./vault.js";

const [vault, sameSecret, otherSecret] = ["one", "one", "two"].map((secret) => new Vault(secret));
const VALUE = { password: "hunter2 \0 👍 \uD800" };

it("seals differently each time, unreadably, and opens under the same secret", () => {
  const sealed = vault.seal("scout", VALUE);
  expect(sealed).not.toBe(vault.seal("scout", VALUE));
  expect(sealed + Buffer.from(sealed.slice(3), "base64url")).not.toContain("hunter2");
  expect(sameSecret.open("scout", sealed)).toEqual(VALUE);
});

it("opens for no other owner or secret, and not after any change", () => {
  const sealed = vault.seal("scout", VALUE);
  expect(() => vault.open("other", sealed)).toThrow();
  expect(() => otherSecret.open("scout", sealed)).toThrow();
  const bytes = Buffer.from(sealed.slice(3), "base64url");
  for (const index of bytes.keys()) {
    for (const changed of [bytes.with(index, bytes[index] ^ 1), bytes.subarray(0, index)]) {
      expect(() => vault.open("scout", `v1.${Buffer.from(changed).toString("base64url")}`)).toThrow();
    }
  }
});

it("makes digests that depend on the text and the secret alone", () => {
  expect(vault.digest("a")).toBe(sameSecret.digest("a"));
  expect(new Set([vault.digest("a"), vault.digest("b"), otherSecret.digest("a")]).size).toBe(3);
});
