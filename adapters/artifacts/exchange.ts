import { createHash } from "node:crypto";
import { lenient, RecentKeys, safeParseFrame, type View, z } from "worldgate/adapter";

const REMEMBERED_FRAMES = 1024;

const name = lenient(z.string());
const Parties = z.object({ account: name, seller: name, buyer: name });

/** Every avatar's socket hears of strangers' orders and trades. They are public, so the world tells each once. */
export class ExchangeNews {
  private readonly view: View;
  private readonly isOurs: (account: string) => boolean;
  private readonly told = new RecentKeys(REMEMBERED_FRAMES);

  constructor(view: View, isOurs: (account: string) => boolean) {
    this.view = view;
    this.isOurs = isOurs;
  }

  /** Returns false for a frame that is not known to be about strangers alone, which must stay private. */
  share(type: string, data: unknown): boolean {
    if (!type.startsWith("grandexchange_")) return false;
    const parties = Object.values(safeParseFrame(Parties, data).data ?? {}).filter(
      (party) => party !== undefined,
    );
    if (parties.length === 0 || parties.some(this.isOurs)) return false;
    const digest = createHash("sha256")
      .update(JSON.stringify([type, data]))
      .digest("base64");
    if (this.told.add(digest)) this.view.native(type, data);
    return true;
  }
}
