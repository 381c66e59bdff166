import { createHmac } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { hmacSha256 } from "./hmac.js";

test("it equals Node's HMAC for any key, and for messages long and short in turn", () => {
  const message = fc
    .tuple(fc.string({ unit: "binary" }), fc.constantFrom(1, 50, 3000))
    .map(([text, times]) => text.repeat(times));
  const property = fc.property(
    fc.uint8Array({ maxLength: 130, size: "max" }),
    fc.array(message, { maxLength: 4 }),
    (key, messages) => {
      const sign = hmacSha256(Buffer.from(key));
      for (const text of messages)
        expect(sign(text, "hex")).toBe(createHmac("sha256", key).update(text).digest("hex"));
    },
  );
  fc.assert(property, { seed: 2104, numRuns: 200 });
});
