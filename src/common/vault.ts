import { createCipheriv, createDecipheriv, createHmac, randomBytes, scryptSync } from "node:crypto";

const CIPHER = "aes-256-gcm";
const IV_BYTES = 12;
const TAG_BYTES = 16;
const SEAL_PREFIX = "v1.";

/** Seals what must be stored but not readable, under keys derived from `WORLDGATE_SECRET`. */
export class Vault {
  private readonly sealKey: Buffer;
  private readonly digestKey: Buffer;

  constructor(secret: string) {
    // A host may choose a passphrase, so guessing must be slow.
    const keys = scryptSync(secret, "worldgate.vault.v1", 64, { N: 4096 });
    this.sealKey = keys.subarray(0, 32);
    this.digestKey = keys.subarray(32);
  }

  /**
   * Encrypts a value. `boundTo` names its record and is authenticated, so a value copied to another record
   * does not open.
   */
  seal(boundTo: string, value: unknown): string {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv(CIPHER, this.sealKey, iv).setAAD(Buffer.from(boundTo));
    const body = Buffer.concat([cipher.update(JSON.stringify(value)), cipher.final()]);
    return SEAL_PREFIX + Buffer.concat([iv, cipher.getAuthTag(), body]).toString("base64url");
  }

  open(boundTo: string, sealed: string): unknown {
    const bytes = Buffer.from(sealed.slice(SEAL_PREFIX.length), "base64url");
    const decipher = createDecipheriv(CIPHER, this.sealKey, bytes.subarray(0, IV_BYTES), {
      authTagLength: TAG_BYTES,
    })
      .setAAD(Buffer.from(boundTo))
      .setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
    const body = Buffer.concat([decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)), decipher.final()]);
    return JSON.parse(body.toString());
  }

  /** A fingerprint that cannot be guessed or checked without the secret. */
  digest(text: string): string {
    return createHmac("sha256", this.digestKey).update(text).digest("base64url");
  }
}
