import { hash } from "node:crypto";

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
const SCRATCH_BYTES = 16 * 1024;

const scratch = Buffer.alloc(SCRATCH_BYTES);

/**
 * HMAC-SHA256 (RFC 2104) under one key, from two one-shot hashes. `createHmac` makes a native
 * object for each message, which was an eighth of the cost of a delivery.
 */
export function hmacSha256(key: Buffer): (message: string, encoding: "base64" | "hex") => string {
  const block = Buffer.alloc(BLOCK_BYTES);
  (key.length > BLOCK_BYTES ? hash("sha256", key, "buffer") : key).copy(block);
  const innerPad = block.map((byte) => byte ^ 0x36);
  const outer = Buffer.concat([block.map((byte) => byte ^ 0x5c), Buffer.alloc(DIGEST_BYTES)]);
  return (message, encoding) => {
    // A UTF-16 unit takes at most three bytes.
    const most = BLOCK_BYTES + 3 * message.length;
    const inner = most <= SCRATCH_BYTES ? scratch : Buffer.alloc(most);
    inner.set(innerPad);
    const end = BLOCK_BYTES + inner.write(message, BLOCK_BYTES);
    outer.write(hash("sha256", inner.subarray(0, end), "binary"), BLOCK_BYTES, "binary");
    return hash("sha256", outer, encoding);
  };
}
