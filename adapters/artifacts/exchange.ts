import { createHash } from "node:crypto";
import { lenient, RecentKeys, safeParseFrame, type View, z } from "worldgate/adapter";

const REMEMBERED_FRAMES = 1024;

const name = lenient(z.string());
const Parties = z.object({ account: name, seller: name, buyer: name });

/** Reports other players' orders and trades once in the shared view, though every avatar receives them. */
export class ExchangeNews {
  private readonly view: View;
  private readonly isOurs: (account: string) => boolean;
  private readonly told = new RecentKeys(REMEMBERED_FRAMES);

  constructor(view: View, isOurs: (account: string) => boolean) {
    this.view = view;
    this.isOurs = isOurs;
  }

  /** Returns false if the frame must stay private, because it may involve one of our accounts. */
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
